"""What each view of the Data panel shows, for the tabs and the help screen."""

from epiterm.core.declare.model import Guide
from epiterm.tui.state.panels.panel import Tab

TABS = {
    "growth": Tab("growth", "Growth", "How fast did it grow?"),
    "rt": Tab("rt", "R over time", "Is it still growing?"),
    "fit": Tab("fit", "Fit a model", "Which parameters explain these counts?"),
}
GUIDES = {
    "growth": Guide(
        "The counts, on a scale where steady growth is a straight line. The line is fitted within the shaded window, "
        "which starts as the stretch where growth is most clearly exponential. Its slope gives the doubling time, and "
        "R0: the number of people that one case infects.",
        "The points in the window should scatter evenly round the line. If they curve, the window is too long.",
        "Open your own counts with File. Move From and To. Change the disease, and see how much R0 depends on it. "
        "Press o to run the infectivity model at this R0.",
    ),
    "rt": Guide(
        "R on each day: how many new cases each case led to, over the window of days that ends then.",
        "Above the line R = 1 the epidemic grows, and below it shrinks. A change shows a few days after it happened, "
        "and later still if the counts are reports or deaths.",
        "Fewer days averaged show a change sooner, with more noise. If the latest cases are not all in yet, set a "
        "report delay. If the file has regions, choose to compare them: PgDn shows more, and a click opens one.",
    ),
    "fit": Guide(
        "The model's curve that best explains the counts, with the range in which counts should fall, and an "
        "estimate of each free parameter.",
        "Nearly all the points should lie in the band, and the residuals on the next chart should show no pattern.",
        "Type the values that you know, which fixes them; f frees one again. Press o to open the fitted model with the "
        "counts drawn on it; pin it there, and change contact to see the cases averted.",
    ),
}
METHODS = {
    "growth": "A Poisson regression, with the exponential integrated over each count's interval and an error that "
    "allows for overdispersion and correlated rows. The profile turns the growth rate into R0.",
    "rt": "The gamma posterior of Cori, Ferguson, Fraser and Cauchemez (2013). Counts over several days are first "
    "spread over their days, as by Nash, Bhatt, Cori and Nouvellet (2023). The interval is widened for counts that "
    "scatter more than a Poisson's, for superspreading, for cases before the first row, for an error in the serial "
    "interval, and for a report delay.",
    "fit": "Maximum likelihood on the model's limit. The intervals come from refitting exact runs at the estimate, or "
    "with no refits are the limit's profile intervals. The exact fit, which X switches to, runs a particle filter at "
    "each of many draws of the free parameters, and weighs them by how well they explain the counts.",
}
EXAMPLE = (
    "Its counts were simulated by epiterm and are not real: R0 is 2.5, a lockdown on 2024-02-10 cuts contact to 0.28 "
    "of its level, and 30% of cases are counted."
)
