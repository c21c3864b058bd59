"""Whether the paper's findings carry over to a logistic response, which it does not study."""

from thresreg.papers.zheng_fan_lv.claims import Claim, ratios
from thresreg.study.keys import Config


def _claims_in(where: str, setting: Config) -> list[Claim]:
    return [
        Claim(
            f"With {where}, Hard predicts better than the Lasso",
            "Model error over the Lasso's",
            ratios("logistic", setting, "hard", "lasso", "model_error"),
            upper=1,
        ),
        Claim(
            f"With {where}, Hard selects far fewer noise variables",
            "FP over the Lasso's",
            ratios("logistic", setting, "hard", "lasso", "fp"),
            upper=0.5,
        ),
        Claim(
            f"With {where}, forward selection and the refit predict better than the Lasso",
            "Model error over the Lasso's",
            ratios("logistic", setting, "forward_stepwise_ridge", "lasso", "model_error"),
            upper=1,
        ),
        Claim(
            f"With {where}, the refit improves Hard",
            "Model error after over before, with λ₁ tuned on the validation set",
            ratios("logistic", setting, "hard_ridge", "hard", "model_error"),
            upper=1,
        ),
    ]


LOGISTIC = (
    *_claims_in("the paper's β and n = 100", {"n": 100, "signal.strong": 0.6}),
    *_claims_in("β/σ and n = 100", {"n": 100, "signal.strong": 1.5}),
    *_claims_in("β/σ and n = 400", {"n": 400, "signal.strong": 1.5}),
)
