"""What every other folder leans on: arrays, checks, errors, messages, threads and small linear algebra."""
