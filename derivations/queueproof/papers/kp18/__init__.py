from queueproof.papers.paper import Paper

PAPER = Paper(
    "kp18",
    "Y. M. Ko and J. Pender",
    "Strong approximations for time-varying infinite-server queues with non-renewal arrival and service processes",
    "Stochastic Models 34(2), 186-206, 2018",
    ("arrival_processes", "construction", "limits", "appendix"),
)
