"""The text that is checked, and the words that the report uses for its parts."""

PAPER = {
    "title": "Privacy Against Inference Attacks in Vertical Federated Learning",
    "authors": "Borzoo Rassouli, Morteza Varasteh and Deniz Gündüz",
    "arxiv": "2207.11788",
    "sha256": "22030f45547b36bd5bc7002f13e8567381c61ed169ece34af1d2d84b5b2c2fe9",  # of paper.tex
}
OURS = "this suite"  # the place of a claim that is not the paper's

# The first part of a claim's id -> its heading and subject, in the paper's order.
TOPICS = {
    "prelim": ("Sections III and IV", "The equations, their solutions and the Chebyshev center"),
    "rem1": ("Remark 1", "Mixing the equations changes nothing"),
    "lem1": ("Lemma 1", "A random guess loses to its own mean"),
    "prop1": ("Proposition 1", "The closed form of Half*"),
    "prop2": ("Proposition 2", "RCC1, a relaxed Chebyshev center"),
    "prop3": ("Proposition 3", "RCC2, a second relaxation"),
    "thm1": ("Theorem 1", "RCC2 beats Half*, which beats Half"),
    "rem2": ("Remark 2", "RCC2 is the feasible point nearest to ½"),
    "thm2": ("Theorem 2", "The errors of LS and Half*, with bounds"),
    "rem3": ("Remark 3", "Those errors do not depend on J"),
    "rem4": ("Remark 4", "Bounds before training"),
    "rem5": ("Remark 5", "Many predictions at once gain nothing"),
    "lem2": ("Lemma 2", "A sample's extremes tend to 0 and 1"),
    "blackbox": ("Section VI", "Attacks without the weights"),
    "prop4": ("Proposition 4", "Training on transformed features"),
    "pps": ("Sections VII-A and VIII-D", "Transforms that keep the scores"),
    "thm3": ("Theorem 3", "The transform that hurts LS most"),
    "rem6": ("Remark 6", "Disclosing in place of retraining"),
    "noise": ("Sections VII-B and VIII-D", "Releases that keep the label"),
    "lem3": ("Lemma 3", "The effect of noise does not depend on J"),
    "thm4": ("Theorem 4", "The noise that hurts LS most"),
    "rem7": ("Remark 7", "Why GIA beats LS"),
    "rem8": ("Remark 8", "A random guess is no fair baseline"),
    "rem9": ("Remark 9", "The best attack depends on the data"),
    "rem10": ("Remark 10", "More passive features"),
    "exp": ("Sections VIII and IX", "The experiments and the conclusion"),
    "def": ("Definitions", "The code computes what the paper and the manual define"),
    "new": ("Beyond the paper", "Results of our own"),
    "solver": ("Solvers", "This suite's answers meet their certificates"),
}

NOTATION = [
    r"The passive party holds $x \in [0,1]^d$. With $k$ classes, each score gives the attacker "
    r"$A x = b$, where $A = J W$ and $J$ takes differences of neighboring logits.",
    r"$\mathcal{S}$ is the set of solutions, and $\mathcal{S}_F$ its part inside the box. "
    r"$q = A^{+} b$. The columns of $N$ are an orthonormal basis of the null space of $A$ (the "
    r"paper's $W$ in Section V), and $a_i$ are its rows.",
    r"$\operatorname{MSE}(\hat{x}) = 𝔼 \|X - \hat{x}\|^2 / d$, as in the paper. "
    r"$h = \frac{1}{2} 𝟏$, $K_z = 𝔼 (X - z)(X - z)^{\top}$, and $\mu = 𝔼 X$.",
    r"In the black-box setting the attacker sees $v_i = \omega x_i + \beta$ for $n$ records. "
    r"$x_{+}$ and $x_{-}$ are the sample's extremes, and $e$ is its mean squared error. A law has "
    r"full range if 0 and 1 are in its support.",
    r"$z$ are the logits, $c$ the scores and $i^*$ the class on top; a tilde marks what is "
    r"released. $\sigma_1$ and $v_1$ are the top singular value and right singular vector of "
    r"$A^{+} J$. $r$ is the Chebyshev radius of $\mathcal{S}_F$, and $r_1$ and $r_2$ relax it.",
]

# Each input of a claim: the letters of its shape, and what it is.
INPUTS = {
    "A": ("md", "the attacker's matrix, J W"),
    "X": ("nd", "the passive party's records, one per row"),
    "p": ("n", "the probability of each record"),
    "H": ("dd", "the passive party's transform"),
    "t": ("d", "the transform's shift"),
    "signs": ("d", "−1 for each feature that is flipped, and 1 for the others"),
    "order": ("d", "a reordering of the features"),
    "error": ("", "how far each entry of b may be off"),
    "step": ("", "the quantizer's step Δ"),
    "R": ("mm", "the attacker's invertible mix of the equations"),
    "w": ("d", "any vector"),
    "pair": ("ed", "two estimates, one per row"),
    "lower": ("m", "the lower bound on each a·x"),
    "upper": ("m", "the upper bound on each a·x"),
    "B": ("dd", "any square matrix"),
    "C": ("dd", "another"),
    "z": ("nk", "the logits, one record per row"),
    "c": ("nk", "the scores, one record per row"),
    "scores": ("nk", "the scores that an attack is given, one record per row"),
    "decimals": ("", "the decimals that are kept"),
    "noises": ("nk", "the noise n on each record's logits"),
    "push": ("m", "the noise on every record's b"),
    "noise": ("sk", "the values of the noise n on the logits, one per row"),
    "p_noise": ("s", "the probability of each value of the noise"),
    "alpha": ("", "the noise budget or variance, or the weight in scheme 3"),
    "W": ("kd", "the passive party's weights"),
    "W_act": ("ka", "the active party's weights"),
    "bias": ("k", "the model's bias"),
    "offset": ("m", "the differences of the bias, J β"),
    "active": ("na", "the active party's records"),
    "labels": ("n", "each record's class"),
    "l2": ("", "the regularization weight λ"),
    "x": ("n", "the values of one feature"),
    "guesses": ("g", "the values of a random guess"),
    "p_guess": ("g", "the probability of each guess"),
    "omega": ("", "the weight ω"),
    "beta": ("", "the bias β"),
    "n": ("", "the size of a sample"),
    "epsilon": ("", "the small number ε, or that of differential privacy"),
    "seed": ("", "the seed of the samples"),
}
