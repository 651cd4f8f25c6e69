"""The reducer's rules as plainly as they can be put, to check the real one against."""


def reference_snapshot(live, policies):
    """`live` holds dicts with id, priority, specificity, observed_at and fields."""
    snapshot = {}
    for name in {name for each in live for name in each["fields"]}:
        speakers = [each for each in live if name in each["fields"]]
        top = max(each["priority"] for each in speakers)
        policy = "latest" if top == 1000 else policies.get(name, "latest")
        rank = lambda each, p=policy: (p == "most_specific" and each["specificity"], each["observed_at"], each["id"])  # noqa: E731
        for each in sorted((each for each in speakers if each["priority"] == top), key=rank):
            new, old = each["fields"][name], snapshot.get(name) or []
            snapshot[name] = list(dict.fromkeys(new + old)) if policy == "union" and new is not None else new
    return {name: value for name, value in snapshot.items() if value is not None}
