"""What every package uses: errors, limits, seeds, files, progress, workers and display."""
