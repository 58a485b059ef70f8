"""What the tests, benchmarks and fault drills share: starting and stopping real processes."""
