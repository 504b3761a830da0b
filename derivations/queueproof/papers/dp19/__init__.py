from queueproof.papers.paper import Paper

PAPER = Paper(
    "dp19",
    "A. Daw and J. Pender",
    "On the distributions of infinite server queues with batch arrivals",
    "Queueing Systems 91 (2019), 367-401",
    ("transient", "steady_state", "batch_scaling", "sub_queues", "random_batches", "limits", "order_statistics"),
)
