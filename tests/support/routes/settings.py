from neotoma.accounts import create_token

IDS = {"token_id": lambda samples: str(create_token(actor=samples.owner.actor).token_id)}
REQUESTS = {}
