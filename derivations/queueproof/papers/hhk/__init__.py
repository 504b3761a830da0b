from queueproof.papers.paper import Paper

PAPER = Paper(
    "hhk",
    "P. Harrison, R. A. Hayden and W. Knottenbelt",
    "Product-forms in batch networks: approximation and asymptotics",
    "Preprint",
    ("geometric_queue", "brownian_limits", "expansions", "numerical_results", "sojourn_times", "sojourn_limits"),
)
