"""The papers that several tests come from."""

FROSTIG = (
    "Frostig and Benjamini, Testing the equality of multivariate means when p > n by combining "
    "the Hotelling and Simes tests"
)
CHANG = (
    "Chang, Zheng, Zhou and Zhou (2017), Simulation-based hypothesis testing of high dimensional "
    "means under covariance heterogeneity, Biometrics"
)
HYODO = (
    "Hyodo and Nishiyama (2018), A simultaneous testing of the mean vector and the covariance "
    "matrix among two populations for high-dimensional data, TEST"
)
LI = "Li, Finite sample t-tests for high-dimensional means"
HE = "He, Xu and Zhou, A Bayesian two-sample mean test for high-dimensional data"
