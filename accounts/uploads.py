"""How large an upload may be."""

MB = 1_000_000
UPLOAD_BYTES = 20 * MB
STAFF_UPLOAD_BYTES = 200 * MB
