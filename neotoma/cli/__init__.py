"""The `neotoma` command. Its modules import the service only inside commands, so that `--help` is quick."""
