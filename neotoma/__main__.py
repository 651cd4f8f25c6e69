from neotoma.cli.main import run

run()
