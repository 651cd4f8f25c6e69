"""The reducer's rules as plainly as they can be put, to check the real one against."""


def reference_snapshot(live, policies):
    """`live` holds dicts with id, priority, specificity, observed_at and fields."""
    snapshot = {}
    for name in {name for each in live for name in each["fields"]}:
        policy, speakers = _weakest_first(live, name, policies)
        for each in speakers:
            new, old = each["fields"][name], snapshot.get(name) or []
            snapshot[name] = list(dict.fromkeys(new + old)) if policy == "union" and new is not None else new
    return {name: value for name, value in snapshot.items() if value is not None}


def reference_doubts(live, policies):
    """The doubted values that reach the snapshot. Each of `live` lists its `doubted` fields, None for all of them."""
    deciding = []
    for name in {name for each in live for name in each["fields"]}:
        policy, speakers = _weakest_first(live, name, policies)
        seen = set()
        for each in reversed(speakers):
            if each is speakers[-1] or (policy == "union" and not seen >= set(each["fields"][name])):
                deciding.append((name, each))
            seen.update(each["fields"][name] if policy == "union" else ())
    return [
        (doubted, each["fields"] if doubted is None else each["fields"][name])
        for name, each in deciding
        for doubted in each["doubted"]
        if doubted in (None, name)
    ]


def _weakest_first(live, name, policies):
    speakers = [each for each in live if name in each["fields"]]
    top = max(each["priority"] for each in speakers)
    policy = "latest" if top == 1000 else policies.get(name, "latest")
    return policy, sorted(
        (each for each in speakers if each["priority"] == top),
        key=lambda each: (policy == "most_specific" and each["specificity"], each["observed_at"], each["id"]),
    )
