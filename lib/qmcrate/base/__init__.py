"""What every other folder uses: input checks, compilation, threads and files."""
