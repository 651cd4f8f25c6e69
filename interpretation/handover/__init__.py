"""What packages need of runs and facts: choosing sources by what they say, uploading into a package, and the zip."""
