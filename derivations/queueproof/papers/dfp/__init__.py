from queueproof.papers.paper import Paper

PAPER = Paper(
    "dfp",
    "A. Daw, B. Fralix and J. Pender",
    "Non-stationary queues with batch arrivals",
    "Preprint",
    ("decomposition", "transforms", "epochs", "shot_noise_limits"),
)
