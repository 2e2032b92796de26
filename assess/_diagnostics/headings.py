"""What a report calls the columns of the diagnostic tables."""

HEADINGS = {
    "max_rhat": "highest R-hat",
    "min_ess": "lowest effective size",
    "rhat": "R-hat",
    "ess_bulk": "bulk size",
    "ess_tail": "tail size",
    "stationary_chains": "stationary chains",
    "years": "values",
    "rmse_log": "RMSE of logs",
    "rmse": "RMSE",
    "mean_error": "mean error",
    "runs_p": "runs test p",
    "predictive_p": "predictive p",
    "inside_80": "inside 80% band",
    "width_over_prior": "width / prior's",
    "mase": "MASE",
}
