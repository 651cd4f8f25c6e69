IDS = {"run_id": lambda samples: samples["run"]["run_id"]}
REQUESTS = {}
