"""Finding the table among a file's rows, and what each of its columns holds."""
