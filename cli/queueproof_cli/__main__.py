from queueproof_cli.main import run

run()
