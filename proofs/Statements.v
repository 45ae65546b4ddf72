(* What is proved of "Privacy Against Inference Attacks in Vertical Federated Learning".

   This file has the definitions and the statements, and no proof. To read it:

     'M_(m, d)  'cV_d  'rV_d   matrices, columns and rows; x i 0 is an entry of a column
     A *m B     a *: B         the product of two matrices, and of a number and a matrix
     A^T   \tr A   invmx A     the transpose, the trace and the inverse
     1%:M   A \in unitmx       the identity; A is invertible
     n%:R   x ^+ n   `|x|      the natural number n as a number; a power; the absolute value
     [/\ P, Q & S]   ~ P       P and Q and S; not P

   Numbers are those of any real closed field R, such as the reals. In it x / 0 = 0.

   A comment that opens with two stars names a claim of the suite. Above a statement it gives the
   scope, and `make proofs` demands a proof. Above a definition it ties the Python to it. *)

From mathcomp Require Import all_ssreflect all_algebra.
Set Implicit Arguments.
Unset Strict Implicit.
Local Open Scope ring_scope.

Section Definitions.
Context {R : rcfType}.

(* Matrices. `sq x` is the squared norm. *)

Definition dot m n (B C : 'M[R]_(m, n)) := \tr (B^T *m C).
Definition sq m n (B : 'M[R]_(m, n)) := dot B B.
Definition orthonormal m n (N : 'M[R]_(m, n)) := N^T *m N = 1%:M.
Definition psd d (S : 'M[R]_d) := S^T = S /\ forall x : 'cV_d, 0 <= dot x (S *m x).
Definition definite d (S : 'M[R]_d) := forall x : 'cV_d, x != 0 -> 0 < dot x (S *m x).

(** prelim.pinv holds our ls to this. *)
Definition is_pinv m d (A : 'M[R]_(m, d)) G :=
  [/\ A *m G *m A = A, G *m A *m G = G, (A *m G)^T = A *m G & (G *m A)^T = G *m A].

(* The formula does not matter: by exists.pinv it is the one G that meets is_pinv. *)
Definition pinv m d (A : 'M[R]_(m, d)) :=
  let C := col_base A in let B := row_base A in
  locked (B^T *m invmx (B *m B^T) *m (invmx (C^T *m C) *m C^T)).

Definition P m d (A : 'M[R]_(m, d)) := 1%:M - pinv A *m A.
Definition is_null_basis m d r (A : 'M[R]_(m, d)) (N : 'M_(d, r)) :=
  orthonormal N /\ N *m N^T = P A.

Definition is_spectrum d (M V : 'M[R]_d) (s : 'rV_d) :=
  [/\ orthonormal V, M = V *m diag_mx s *m V^T & forall i j : 'I_d, (i <= j)%N -> s 0 j <= s 0 i].

Definition is_svd d (M U : 'M[R]_d) (s : 'rV_d) (V : 'M_d) :=
  [/\ orthonormal U, orthonormal V, M = U *m diag_mx s *m V^T & forall i, 0 <= s 0 i].

(* v is the right singular vector of B for its greatest singular value, whose square is top. *)
(** def.noise_direction holds our noise_direction to this. *)
Definition is_top_direction d k (B : 'M[R]_(d, k)) (v : 'cV_k) top :=
  [/\ sq v = 1, B^T *m B *m v = top *: v & forall s, eigenvalue (B^T *m B) s -> s <= top].

Definition is_maximum T (allowed : T -> Prop) (f : T -> R) value :=
  (exists2 t, allowed t & f t = value) /\ forall t, allowed t -> f t <= value.

(* The attacks. *)

Definition ones {d} : 'cV[R]_d := const_mx 1.
Definition half {d} : 'cV[R]_d := 2%:R^-1 *: ones.
Definition in_box d (x : 'cV[R]_d) := forall i, 0 <= x i 0 <= 1.
Definition solves m d (A : 'M[R]_(m, d)) b (x : 'cV_d) := A *m x = b.
Definition feasible m d (A : 'M[R]_(m, d)) b x := solves A b x /\ in_box x.
Definition nearest d (S : 'cV[R]_d -> Prop) p x :=
  S x /\ forall y, S y -> sq (x - p) <= sq (y - p).

(** def.closed_forms holds our ls to this. *)
Definition ls m d (A : 'M[R]_(m, d)) (b : 'cV_m) := pinv A *m b.
(** prop1.closed_form holds our half_star to this. *)
Definition half_star m d (A : 'M[R]_(m, d)) b := ls A b + P A *m half.
(** rem2.nearest_to_half holds our rcc2 to this. *)
Definition is_rcc2 m d (A : 'M[R]_(m, d)) b x := nearest (feasible A b) half x.

(* Proposition 3's program. *)
Definition relaxed d (x : 'cV[R]_d) := dot ones x - sq x.
Definition is_optimal2 d r (N : 'M[R]_(d, r)) q (u : 'cV_r) :=
  in_box (q + N *m u) /\
  forall w, in_box (q + N *m w) -> dot ones (N *m w) - sq w <= dot ones (N *m u) - sq u.

(* Proposition 2's program, in u and D, and its dual, in alpha. *)
Definition Q d r (N : 'M[R]_(d, r)) (alpha : 'rV_d) := N^T *m diag_mx alpha *m N.
Definition g d r (N : 'M[R]_(d, r)) q (alpha : 'rV_d) := N^T *m diag_mx alpha *m (q - half).
Definition in_T d r (N : 'M[R]_(d, r)) (q : 'cV_d) (u : 'cV_r) D :=
  psd (D - u *m u^T) /\
  forall i, (N *m D *m N^T) i i + (q i 0 *+ 2 - 1) * (N *m u) i 0 <= q i 0 * (1 - q i 0).
Definition is_optimal1 d r (N : 'M[R]_(d, r)) q u D :=
  in_T N q u D /\ forall w E, in_T N q w E -> \tr E - sq w <= \tr D - sq u.
Definition in_dual d r (N : 'M[R]_(d, r)) (alpha : 'rV_d) :=
  (forall i, 0 <= alpha 0 i) /\ psd (Q N alpha - 1%:M).
Definition dual d r (N : 'M[R]_(d, r)) q alpha :=
  dot (g N q alpha) (invmx (Q N alpha) *m g N q alpha) + \sum_i alpha 0 i * (q i 0 * (1 - q i 0)).

(* A law has finitely many outcomes w, and a random variable is a function of them. *)

Record law := Law {
  outcome :> finType;
  chance : outcome -> R;
  _ : forall w, 0 <= chance w;
  _ : \sum_w chance w = 1 }.

Definition Pr (L : law) (event : pred L) := \sum_(w | event w) chance w.
Definition E (L : law) (X : L -> R) := \sum_w chance w * X w.
Definition mean (L : law) m n (X : L -> 'M[R]_(m, n)) := \sum_w chance w *: X w.
Definition K (L : law) d (X : L -> 'cV[R]_d) z := mean (fun w => (X w - z) *m (X w - z)^T).
Definition mse (L : law) d (X Y : L -> 'cV[R]_d) := E (fun w => sq (X w - Y w)) / d%:R.
Definition error (L : law) m d attack (A : 'M[R]_(m, d)) (X : L -> 'cV_d) :=
  mse X (fun w => attack A (A *m X w)).

(* The defenses. Under x' = H x + t the attacker is shown A H^-1, and finds b = A H^-1 x'. *)

Definition pps_error (L : law) m d (A : 'M[R]_(m, d)) (H : 'M_d) (X : L -> 'cV_d) :=
  mse X (fun w => ls (A *m invmx H) (A *m invmx H *m (H *m X w))).
Definition flip_error (L : law) m d attack (A : 'M[R]_(m, d)) (X : L -> 'cV_d) :=
  mse X (fun w => attack (- A) (- A *m (ones - X w))).
(** def.h_star holds our h_star to this. *)
Definition is_h_star m d (A : 'M[R]_(m, d)) K0 H :=
  exists U s V, is_svd (pinv A *m A *m K0) U s V /\ H = - V *m U^T.

Definition J {m} : 'M[R]_(m, m.+1) := \matrix_(i, j) ((j == i.+1 :> nat)%:R - (j == i :> nat)%:R).
Definition added d k (B : 'M[R]_(d, k)) S := \tr (B *m S *m B^T).

(* Training. f w z is the loss of record w at the logits z, and Y are the active features. *)

Definition loss (L : law) k d a f lambda (X : L -> 'cV[R]_d) (Y : L -> 'cV_a) W Wa (beta : 'cV_k) :=
  E (fun w => f w (W *m X w + Wa *m Y w + beta)) + lambda * (sq W + sq Wa + sq beta).
Definition minimizes T U V (F : T -> U -> V -> R) W Wa beta :=
  forall W' Wa' beta', F W Wa beta <= F W' Wa' beta'.
Definition convex k (f : 'cV[R]_k -> R) := forall y z, f (2%:R^-1 *: (y + z)) *+ 2 <= f y + f z.

(* The black-box attacks, on a sample of n + 1 values. *)

Definition sample n := 'I_n.+1 -> R.
Definition argmax n (v : sample n) := [arg max_(i > ord0) v i]%O.
Definition argmin n (v : sample n) := [arg min_(i < ord0) v i]%O.
Definition top n (x : sample n) := x (argmax x).
Definition bottom n (x : sample n) := x (argmin x).
Definition seen omega beta n (x : sample n) : sample n := fun i => omega * x i + beta.

Definition v_M n (v : sample n) := v (argmax (fun i => `|v i|)).
Definition v_m n (v : sample n) := v (argmin (fun i => `|v i|)).
Definition case1 n (v : sample n) i := v i / v_M v.
Definition case2 n (v : sample n) i := (v i - v_m v) / (v_M v - v_m v).
Definition case3_1 n (v : sample n) i := (v_M v - v i) / (v_M v - v_m v).
Definition known_signs (sign : R) n (v : sample n) i :=
  let up := (v i - bottom v) / (top v - bottom v) in if 0 < sign then up else 1 - up.

Definition e n (x y : sample n) := (\sum_i (x i - y i) ^+ 2) / n.+1%:R.
Definition in_01 T (x : T -> R) := forall i, 0 <= x i <= 1.
Definition full_range (L : law) (X : L -> R) :=
  0 < Pr (fun w => X w == 0) /\ 0 < Pr (fun w => X w == 1).

(* The chance of an event on n + 1 independent draws of X. *)
Definition Pr_sample (L : law) (X : L -> R) n (event : pred (sample n)) :=
  \sum_(w : {ffun 'I_n.+1 -> L} | event (X \o w)) \prod_i chance (w i).

(* Limits need a field with no infinite number, as the reals are. *)
Definition vanishes (u : nat -> R) :=
  Num.archimedean_axiom R ->
  forall eps, 0 < eps -> exists N, forall n, (N <= n)%N -> `|u n| < eps.

(* The error e is within `bound` on each sample. So e >= eps has a chance within `tail`, and with
   full range that chance tends to 0. *)
Definition converges (guess : forall n, sample n -> sample n) (bound : forall n, sample n -> R)
    (tail : forall L : law, (L -> R) -> R -> nat -> R) :=
  (forall n x, in_01 x -> e x (guess n x) <= bound n x) /\
  forall (L : law) (X : L -> R) eps, in_01 X -> 0 < eps ->
    let large n := Pr_sample X (fun x => eps <= e x (guess n x)) in
    (forall n, large n <= tail L X eps n.+1) /\ (full_range X -> vanishes large).

Definition converges_as_case2 guess :=
  converges guess (fun n x => (1 - top x) ^+ 2 + bottom x ^+ 2)
    (fun L X eps n => let gap := Num.sqrt (eps / 2%:R) in
       Pr (fun w => X w <= 1 - gap) ^+ n + Pr (fun w => gap <= X w) ^+ n).

End Definitions.

Section Statements.
Variable R : rcfType.
Implicit Types (m d r k a n : nat) (L : @law R).

(* No statement is empty: what they suppose does exist. *)

(** exists.field: the real algebraic numbers are one. *)
Definition exists_field := exists F : rcfType, Num.archimedean_axiom F.

(** exists.law: a fair coin is one. *)
Definition exists_law := exists L (X : L -> R), in_01 X /\ full_range X.

(** exists.pinv: every size and rank. *)
Definition exists_pinv := forall m d (A : 'M[R]_(m, d)) G, is_pinv A G <-> G = pinv A.

(** exists.null_basis: every size and rank. *)
Definition exists_null_basis := forall m d (A : 'M[R]_(m, d)),
  exists N : 'M_(d, d - \rank A), is_null_basis A N.

(** exists.spectrum: every symmetric matrix, and so every K. *)
Definition exists_spectrum := forall d,
  (forall M : 'M[R]_d, M^T = M -> exists V s, is_spectrum M V s) /\
  forall L (X : L -> 'cV_d) z, psd (K X z).

(** exists.svd: every square matrix. *)
Definition exists_svd := forall d (M : 'M[R]_d), exists U s V, is_svd M U s V.

(** exists.top_direction: every size and rank. *)
Definition exists_top_direction := forall d k (B : 'M[R]_(d, k.+1)),
  exists v top, is_top_direction B v top.

(** exists.rcc2: every size and rank. *)
Definition exists_rcc2 := forall m d (A : 'M[R]_(m, d)) x,
  in_box x -> exists y, is_rcc2 A (A *m x) y.

(** exists.rcc1: only where the scores say nothing, so that N = I and q = 0. *)
Definition exists_rcc1 := forall d, let N : 'M[R]_d := 1%:M in exists u D alpha,
  [/\ is_optimal1 N 0 u D, in_dual N alpha & dual N 0 alpha = \tr D - sq u].

(** exists.convex_loss: the cross-entropy is convex, for any exp and ln with these laws. *)
Definition exists_convex_loss := forall (exp ln : R -> R) k (label : 'I_k),
  (forall x y, 0 < exp x /\ exp (x + y) = exp x * exp y) ->
  (forall x y, 0 < x -> 0 < y -> ln (x * y) = ln x + ln y /\ (x <= y -> ln x <= ln y)) ->
  convex (fun z => ln (\sum_j exp (z j 0)) - z label 0).

(* Section IV *)

(** prelim.projector: every size and rank. *)
Definition prelim_projector := forall m d (A : 'M[R]_(m, d)),
  [/\ (P A)^T = P A, P A *m P A = P A /\ pinv (P A) = P A, P A *m pinv A = 0,
      \tr (P A) = (d - \rank A)%:R
    & forall N : 'M_(d, d - \rank A), orthonormal N -> A *m N = 0 -> N *m N^T = P A].

(** prelim.solution_space: every size and rank. *)
Definition prelim_solution_space := forall m d r (A : 'M[R]_(m, d)) (N : 'M_(d, r)) x y,
  is_null_basis A N -> let b := A *m x in let q := ls A b in
  (solves A b y <-> exists w, y = q + P A *m w) /\
  (feasible A b y <-> exists2 u, y = q + N *m u & in_box (q + N *m u)).

(** prelim.min_norm: every size and rank. *)
Definition prelim_min_norm := forall m d (A : 'M[R]_(m, d)) x, let q := ls A (A *m x) in
  sq x = sq q + sq (P A *m x) /\ nearest (solves A (A *m x)) 0 q.

(* Section V *)

(** lem1.mean_beats_guess: finite laws. The guess Y has a law of its own, so it is independent. *)
Definition lem1_mean_beats_guess := forall L L' (X : L -> R) (Y : outcome L' -> R),
  E (fun w => E (fun w' => (X w - Y w') ^+ 2)) =
  E (fun w => (X w - E Y) ^+ 2) + E (fun w' => (Y w' - E Y) ^+ 2).

(** lem1.minimax_half: finite laws. *)
Definition lem1_minimax_half := forall t : R,
  let worst t := Num.max (t ^+ 2) ((1 - t) ^+ 2) in
  [/\ forall L (X : L -> R), in_01 X -> E (fun w => (X w - t) ^+ 2) <= worst t,
      exists L (X : L -> R), in_01 X /\ E (fun w => (X w - t) ^+ 2) = worst t
    & worst 2%:R^-1 <= worst t].

(** prop1.closed_form: every size and rank. *)
Definition prop1_closed_form := forall m d (A : 'M[R]_(m, d)) x y, let b := A *m x in
  nearest (solves A b) half y <-> y = pinv A *m b + 2%:R^-1 *: (1%:M - pinv A *m A) *m ones.

(** prop2.dual_formula: every size and rank. Each dual value bounds the relaxation, and where the
    two meet, the formula holds. That some α makes them meet is only tested.
    Not proved: strong duality. *)
Definition prop2_dual_formula := forall d r (N : 'M[R]_(d, r)) q u D alpha,
  in_T N q u D -> in_dual N alpha ->
  \tr D - sq u <= dual N q alpha /\
  (\tr D - sq u = dual N q alpha ->
   is_optimal1 N q u D /\ q + N *m u = q - N *m invmx (Q N alpha) *m g N q alpha).

(** prop2.unique_feasible: every size and rank, and any two bases.
    Not proved: that the maximum is reached. *)
Definition prop2_unique_feasible := forall m d r (A : 'M[R]_(m, d)) (N N' : 'M_(d, r)) x u D u' D',
  is_null_basis A N -> is_null_basis A N' -> let q := ls A (A *m x) in
  is_optimal1 N q u D -> is_optimal1 N' q u' D' ->
  feasible A (A *m x) (q + N *m u) /\ q + N *m u = q + N' *m u'.

(** prop3.relaxation: every size and rank. *)
Definition prop3_relaxation := forall m d r (A : 'M[R]_(m, d)) (N : 'M_(d, r)) x u,
  is_null_basis A N -> let b := A *m x in let q := ls A b in is_optimal2 N q u ->
  let radius := dot ones q - sq q + (dot ones (N *m u) - sq u) in
  is_maximum (feasible A b) (@relaxed R d) radius /\
  forall y, feasible A b y -> sq (y - (q + N *m u)) <= radius.

(** prop3.unique_feasible: every size and rank. *)
Definition prop3_unique_feasible := forall m d r (A : 'M[R]_(m, d)) (N : 'M_(d, r)) x,
  is_null_basis A N -> in_box x -> let b := A *m x in let q := ls A b in
  exists u, let rcc2 := q + N *m u in
  [/\ forall w, is_optimal2 N q w <-> w = u, feasible A b rcc2
    & forall y, feasible A b y -> sq (y - rcc2) <= relaxed rcc2 - relaxed y].

(** thm1.rcc2_le_half_star: every record, and so the MSE of finite laws. *)
Definition thm1_rcc2_le_half_star := forall m d (A : 'M[R]_(m, d)),
  (forall x y, in_box x -> is_rcc2 A (A *m x) y -> let star := half_star A (A *m x) in
   sq (x - y) + sq (y - star) <= sq (x - star)) /\
  forall L (X Y : L -> 'cV_d), (forall w, in_box (X w) /\ is_rcc2 A (A *m X w) (Y w)) ->
   mse X Y <= error (@half_star R m d) A X.

(** thm1.half_star_le_half: every record, and so the MSE of finite laws. *)
Definition thm1_half_star_le_half := forall m d (A : 'M[R]_(m, d)),
  (forall x, let star := half_star A (A *m x) in
    sq (x - half) = sq (x - star) + sq (star - half)) /\
  forall L (X : L -> 'cV_d), error (@half_star R m d) A X <= mse X (fun _ => half).

(** thm1.projection: every size and rank. *)
Definition thm1_projection := forall m d (A : 'M[R]_(m, d)) x y,
  let b := A *m x in let star := half_star A b in
  (is_rcc2 A b y <-> nearest (feasible A b) star y) /\ (is_rcc2 A b y -> in_box star -> y = star).

(** rem2.nearest_to_half: every size and rank. *)
Definition rem2_nearest_to_half := forall m d r (A : 'M[R]_(m, d)) (N : 'M_(d, r)) x u,
  is_null_basis A N -> let b := A *m x in let q := ls A b in
  is_optimal2 N q u <-> nearest (feasible A b) half (q + N *m u).

(** thm2.ls: every size and rank; finite laws. *)
Definition thm2_ls := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d),
  error (@ls R m d) A X = \tr (P A *m K X 0) / d%:R.

(** thm2.half_star: every size and rank; finite laws. *)
Definition thm2_half_star := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d),
  error (@half_star R m d) A X = \tr (P A *m K X half) / d%:R.

(** thm2.ls_bounds: every size and rank; finite laws. Indices start at 0. *)
Definition thm2_ls_bounds := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d) V s,
  is_spectrum (K X 0) V s ->
  (\sum_(i < d | (\rank A <= i)%N) s 0 i) / d%:R <= error (@ls R m d) A X
    <= (\sum_(i < d | (i < d - \rank A)%N) s 0 i) / d%:R.

(** thm2.half_star_bounds: every size and rank; finite laws. Indices start at 0. *)
Definition thm2_half_star_bounds := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d) V s,
  is_spectrum (K X half) V s ->
  (\sum_(i < d | (\rank A <= i)%N) s 0 i) / d%:R <= error (@half_star R m d) A X
    <= (\sum_(i < d | (i < d - \rank A)%N) s 0 i) / d%:R.

(** thm2.covariance_bound: every size and rank; finite laws. *)
Definition thm2_covariance_bound := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d),
  let bound := \tr (P A *m K X (mean X)) / d%:R in
  [/\ error (@ls R m d) A X = bound + sq (P A *m mean X) / d%:R,
      error (@half_star R m d) A X = bound + sq (P A *m (mean X - half)) / d%:R,
      bound <= error (@ls R m d) A X & bound <= error (@half_star R m d) A X].

(** rem3.projector_invariant: every size and rank; finite laws. *)
Definition rem3_projector_invariant := forall m d (A : 'M[R]_(m, d)) M L (X : L -> 'cV_d),
  M \in unitmx ->
  [/\ pinv (M *m A) *m (M *m A) = pinv A *m A,
      error (@ls R m d) (M *m A) X = error (@ls R m d) A X
    & error (@half_star R m d) (M *m A) X = error (@half_star R m d) A X].

(** rem3.pinv_product: every size. *)
Definition rem3_pinv_product := forall m d (A : 'M[R]_(m, d)) M,
  M \in unitmx -> \rank A = m -> pinv (M *m A) = pinv A *m invmx M.

(* Section VI *)

(** lem2.extremes: finite laws. A sample has n + 1 values. *)
Definition lem2_extremes := forall L (X : L -> R) eps, 0 < eps ->
  let low n := Pr_sample X (fun x : sample n => top x <= 1 - eps) in
  let high n := Pr_sample X (fun x : sample n => eps <= bottom x) in
  [/\ forall n, low n = Pr (fun w => X w <= 1 - eps) ^+ n.+1,
      forall n, high n = Pr (fun w => eps <= X w) ^+ n.+1
    & full_range X -> vanishes low /\ vanishes high].

(** blackbox.case1: every sample; the chances for finite laws. The limit is in probability. *)
Definition blackbox_case1 := forall omega : R, omega != 0 ->
  converges (fun n x => case1 (seen omega 0 x)) (fun n x => (1 - top x) ^+ 2)
    (fun L X eps n => Pr (fun w => X w <= 1 - Num.sqrt eps) ^+ n).

(** blackbox.case2: every sample; the chances for finite laws. The limit is in probability. *)
Definition blackbox_case2 := forall omega beta : R, 0 < omega * beta ->
  converges_as_case2 (fun n x => case2 (seen omega beta x)).

(** blackbox.case3: every sample; the chances for finite laws. The limit is in probability. *)
Definition blackbox_case3 := forall omega beta : R, omega * beta < 0 -> `|omega| <= `|beta| ->
  (forall x, 0 <= x <= 1 -> (omega * x + beta) * omega <= 0) /\
  converges_as_case2 (fun n x => case3_1 (seen omega beta x)).

(** blackbox.known_signs: every sample; the chances for finite laws. The limit is in probability. *)
Definition blackbox_known_signs := forall omega beta : R, omega != 0 ->
  converges_as_case2 (fun n x => known_signs (Num.sg omega) (seen omega beta x)).

(* Section VII-A *)

(** prop4.unregularized: every size, and any loss that depends only on the logits. *)
Definition prop4_unregularized := forall L k d a f (X : L -> 'cV[R]_d) (Y : L -> 'cV_a) H W Wa beta,
  H \in unitmx ->
  let before := loss (k := k) f 0 X Y in let after := loss f 0 (fun w => H *m X w) Y in
  after (W *m invmx H) Wa beta = before W Wa beta /\
  (minimizes before W Wa beta -> minimizes after (W *m invmx H) Wa beta).

(** prop4.regularized: every size, and any convex loss of the logits, as the cross-entropy is. *)
Definition prop4_regularized :=
  forall L k d a f lambda (X : L -> 'cV[R]_d) (Y : L -> 'cV_a) (H : 'M_d) W Wa (beta : 'cV_k),
  0 < lambda -> orthonormal H -> (forall w, convex (f w)) ->
  minimizes (loss f lambda X Y) W Wa beta ->
  forall W' Wa' beta', minimizes (loss f lambda (fun w => H *m X w) Y) W' Wa' beta' <->
    [/\ W' = W *m invmx H, Wa' = Wa & beta' = beta].

(** pps.scores_preserved: every size, and any link from logits to scores. *)
Definition pps_scores_preserved := forall k d T (link : 'cV[R]_k -> T) W (H : 'M_d) t x active beta,
  H \in unitmx -> let W' := W *m invmx H in
  link (W' *m (H *m x + t) + active + (beta - W' *m t)) = link (W *m x + active + beta).

(** pps.max_distortion: every size; finite laws. *)
Definition pps_max_distortion := forall d L (X : L -> 'cV[R]_d) (H : 'M_d), orthonormal H ->
  let moved H := E (fun w => sq (X w - H *m X w)) in let most := \tr (K X 0) *+ 4 in
  [/\ moved H <= most, moved (- 1%:M) = most & definite (K X 0) -> moved H = most -> H = - 1%:M].

(** pps.flip_gap_ls: every size and rank; finite laws. *)
Definition pps_flip_gap_ls := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d),
  (forall x, ls (- A) (- A *m (ones - x)) = pinv A *m A *m (ones - x)) /\
  flip_error (@ls R m d) A X = error (@ls R m d) A X + \tr (pinv A *m A *m K X half) *+ 4 / d%:R.

(** pps.flip_gap_half_star: every size and rank; finite laws. *)
Definition pps_flip_gap_half_star := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d),
  flip_error (@half_star R m d) A X =
  error (@half_star R m d) A X + \tr (pinv A *m A *m K X half) *+ 4 / d%:R.

(** thm3.estimate: every size and rank; finite laws. *)
Definition thm3_estimate := forall m d (A : 'M[R]_(m, d)) (H : 'M_d) L (X : L -> 'cV_d),
  orthonormal H -> let Pi := pinv A *m A in
  [/\ pinv (A *m invmx H) = H *m pinv A,
      forall x, ls (A *m invmx H) (A *m x) = H *m Pi *m x
    & pps_error A H X = (\tr ((1%:M + Pi) *m K X 0) - \tr (H *m Pi *m K X 0) *+ 2) / d%:R].

(** thm3.value.printed: it fails even for records in the box. *)
Definition thm3_value_printed := ~ forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d) U s V,
  (forall w, in_box (X w)) -> is_svd (pinv A *m A *m K X 0) U s V ->
  is_maximum (@orthonormal R d d) (fun H => pps_error A H X)
    (\tr ((1%:M + pinv A *m A) *m K X 0) + (\sum_i s 0 i) *+ 2).

(** thm3.value: every size and rank; finite laws. The nuclear norm is the sum of s. *)
Definition thm3_value := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d) U s V,
  is_svd (pinv A *m A *m K X 0) U s V ->
  is_maximum (@orthonormal R d d) (fun H => pps_error A H X)
    ((\tr ((1%:M + pinv A *m A) *m K X 0) + (\sum_i s 0 i) *+ 2) / d%:R).

(** thm3.optimal: every size and rank; finite laws. *)
Definition thm3_optimal := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d) star,
  is_h_star A (K X 0) star ->
  orthonormal star /\ forall H, orthonormal H -> pps_error A H X <= pps_error A star X.

(** thm3.full_rank: every size; finite laws. *)
Definition thm3_full_rank := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d), \rank A = d ->
  (forall H, orthonormal H -> pps_error A H X <= pps_error A (- 1%:M) X) /\
  (definite (K X 0) -> forall star, is_h_star A (K X 0) star -> star = - 1%:M).

(* Section VII-B *)

(** noise.mse_ls: every size and rank; any finite joint law of the record and the noise. *)
Definition noise_mse_ls := forall m d (A : 'M[R]_(m, d)) L (X : L -> 'cV_d) (noise : L -> 'cV_m.+1),
  mse X (fun w => ls A (A *m X w + J *m noise w)) =
  (\tr (P A *m K X 0) + added (pinv A *m J) (K noise 0)) / d%:R.

(** lem3.invariance.printed: it fails for three classes and one feature. *)
Definition lem3_invariance_printed := ~ forall m d (W : 'M[R]_(m.+1, d)) (M : 'M_m) S,
  M \in unitmx -> psd S ->
  added (pinv (M *m J *m W) *m (M *m J)) S = added (pinv (J *m W) *m J) S.

(** lem3.invariance: every size. *)
Definition lem3_invariance := forall m d (W : 'M[R]_(m.+1, d)) (M : 'M_m) S,
  M \in unitmx -> \rank (J *m W) = m ->
  added (pinv (M *m J *m W) *m (M *m J)) S = added (pinv (J *m W) *m J) S.

(** thm4.value: every size and rank. *)
Definition thm4_value := forall m d (A : 'M[R]_(m, d)) v top alpha,
  is_top_direction (pinv A *m J) v top -> 0 <= alpha ->
  is_maximum (fun S => psd S /\ \tr S <= alpha) (added (pinv A *m J)) (top * alpha).

(** thm4.optimal: every size and rank. *)
Definition thm4_optimal := forall m d (A : 'M[R]_(m, d)) v top alpha, let B := pinv A *m J in
  is_top_direction B v top -> 0 <= alpha -> let S := alpha *: (v *m v^T) in
  [/\ psd S, \tr S = alpha, added B S = top * alpha
    & forall u : 'cV_m.+1, sq u = 1 -> sq (B *m u) <= sq (B *m v)].

End Statements.
