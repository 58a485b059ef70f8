"""How large an upload may be."""

MB = 1_000_000
UPLOAD_BYTES = 20 * MB
STAFF_UPLOAD_BYTES = 200 * MB
# For `import_usage`. A day from all of PSO's meters is under 4,000 MB.
USAGE_FILE_BYTES = 10_000 * MB
