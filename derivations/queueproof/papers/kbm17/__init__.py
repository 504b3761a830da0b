from queueproof.papers.paper import Paper

PAPER = Paper(
    "kbm17",
    "D. T. Koops, O. J. Boxma and M. R. H. Mandjes",
    "Networks of infinite-server queues with shot-noise-driven arrival intensities",
    "Queueing Systems 86, 301-325, 2017",
    ("single_queue", "functional_limit", "networks", "covariances", "appendices"),
)
