(* Lemma 2, and the attacks of Section VI. *)

From mathcomp Require Import all_ssreflect all_algebra ring.
From Vfl Require Import Statements Algebra Laws.
Set Implicit Arguments.
Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Samples.
Variables (R : rcfType) (n : nat).
Implicit Types x y v : @sample R n.

Lemma top_max x i : x i <= top x.
Proof. by rewrite /top /argmax; case: arg_maxP => // j _; apply. Qed.
Lemma bottom_min x i : bottom x <= x i.
Proof. by rewrite /bottom /argmin; case: arg_minP => // j _; apply. Qed.

Definition rising v x := forall i j, (v i <= v j) = (x i <= x j).
Definition falling v x := forall i j, (v i <= v j) = (x j <= x i).

Lemma rising_ends v x : rising v x -> x (argmax v) = top x /\ x (argmin v) = bottom x.
Proof.
move=> same; split; apply/le_anti/andP; split.
- exact: top_max.
- by rewrite /top -same; apply: top_max.
- by rewrite /bottom -same; apply: bottom_min.
- exact: bottom_min.
Qed.
Lemma falling_ends v x : falling v x -> x (argmax v) = bottom x /\ x (argmin v) = top x.
Proof.
move=> same; split; apply/le_anti/andP; split.
- by rewrite /bottom -same; apply: top_max.
- exact: bottom_min.
- exact: top_max.
- by rewrite /top -same; apply: bottom_min.
Qed.

Lemma e_le x y c : (forall i, (x i - y i) ^+ 2 <= c) -> e x y <= c.
Proof.
move=> each; rewrite ler_pdivr_mulr ?ltr0n // mulr_natr -[X in _ *+ X]card_ord -sumr_const.
exact: ler_sum.
Qed.

(* z is the share t of the way from lo to hi, and is estimated by t. *)
Lemma share_error (lo hi t z : R) : 0 <= lo -> hi <= 1 -> 0 <= t <= 1 -> z = lo + t * (hi - lo) ->
  (z - t) ^+ 2 <= (1 - hi) ^+ 2 + lo ^+ 2.
Proof.
rewrite -(subr_ge0 hi) -(subr_ge0 t 1) => lo0 hi1 /andP [t0 t1] ->; rewrite -subr_ge0.
have -> : (1 - hi) ^+ 2 + lo ^+ 2 - (lo + t * (hi - lo) - t) ^+ 2 =
  (1 - t) * (1 + t) * ((1 - hi) * (1 - hi)) + t * (1 + (1 - t)) * (lo * lo) +
    t * (1 - t) * lo * (1 - hi) *+ 2 by ring.
by do ![done | exact: ler01 | apply: mulr_ge0 | apply: addr_ge0].
Qed.

Lemma ratio (a b : R) : 0 <= a <= b -> 0 <= a / b <= 1 /\ a / b * b = a.
Proof.
case/andP => a0 ab; have := le_trans a0 ab; rewrite le0r => /orP [/eqP b0 | pos].
  by rewrite b0 invr0 !mulr0 lexx ler01; split=> //; apply: le_anti; rewrite a0 -b0.
by rewrite divr_ge0 ?ler_pdivr_mulr ?mul1r ?divfK ?gt_eqF // ltW.
Qed.

Lemma stretched_up x y : in_01 x -> (forall i, y i = (x i - bottom x) / (top x - bottom x)) ->
  e x y <= (1 - top x) ^+ 2 + bottom x ^+ 2.
Proof.
move=> box form; apply: e_le => i; have /andP [lo _] := box (argmin x);
  have /andP [_ hi] := box (argmax x).
have [|t01 back] := @ratio (x i - bottom x) (top x - bottom x).
  by rewrite subr_ge0 bottom_min ler_add2r top_max.
by rewrite form; apply: share_error => //; rewrite back; ring.
Qed.

Lemma stretched_down x y : in_01 x -> (forall i, y i = 1 - (top x - x i) / (top x - bottom x)) ->
  e x y <= (1 - top x) ^+ 2 + bottom x ^+ 2.
Proof.
move=> box form; apply: e_le => i; have /andP [lo _] := box (argmin x);
  have /andP [_ hi] := box (argmax x).
have [|t01 back] := @ratio (top x - x i) (top x - bottom x).
  by rewrite subr_ge0 top_max ler_sub // bottom_min.
rewrite form; apply: share_error => //; last by rewrite mulrBl back; ring.
by rewrite subr_ge0 ger_addl oppr_le0 andbC.
Qed.

Lemma affine_ratio (omega beta a b c f : R) : omega != 0 ->
  (omega * a + beta - (omega * b + beta)) / (omega * c + beta - (omega * f + beta)) =
    (a - b) / (c - f).
Proof.
move=> w0; have gap u w : omega * u + beta - (omega * w + beta) = omega * (u - w) by ring.
by rewrite !gap invfM mulrACA divff // mul1r.
Qed.

End Samples.

Section Chances.
Variables (R : rcfType) (L : @law R) (X : L -> R).

Lemma Pr_every n (event : pred (sample n)) (each : pred R) :
  (forall x, event x <-> forall i, each (x i)) ->
    Pr_sample X event = Pr (fun w => each (X w)) ^+ n.+1.
Proof.
move=> same; rewrite -[in RHS](card_ord n.+1) -prodr_const bigA_distr_big.
by apply: eq_bigl => w; apply/idP/ffun_onP => /same.
Qed.

Lemma Pr_top n c : Pr_sample X (fun x : sample n => top x <= c) = Pr (fun w => X w <= c) ^+ n.+1.
Proof.
by apply: (@Pr_every _ _ (fun z => z <= c)) => x; split=> [le i|];
  [apply: le_trans (top_max x i) le | apply].
Qed.

Lemma Pr_bottom n c : Pr_sample X (fun x : sample n => c <= bottom x) =
  Pr (fun w => c <= X w) ^+ n.+1.
Proof.
by apply: (@Pr_every _ _ (fun z => c <= z)) => x; split=> [le i|];
  [apply: le_trans le (bottom_min x i) | apply].
Qed.

Lemma Pr_sample_ge0 n (event : pred (sample n)) : 0 <= Pr_sample X event.
Proof. by apply: sumr_ge0 => w _; apply: prodr_ge0 => i _; apply: chance_ge0. Qed.

Lemma union_bound n (event one other : pred (sample n)) : in_01 X ->
  (forall x, in_01 x -> event x -> one x || other x) ->
  Pr_sample X event <= Pr_sample X one + Pr_sample X other.
Proof.
move=> box cover; rewrite /Pr_sample big_mkcond [X in _ <= X + _]big_mkcond [X in
  _ <= _ + X]big_mkcond.
rewrite -big_split; apply: ler_sum => w _ /=.
have pos : 0 <= \prod_i chance (w i) by apply: prodr_ge0 => i _; apply: chance_ge0.
move: (cover (X \o w) (fun i => box _)).
by case: (event _) (one _) (other _) => [] [] [];
  rewrite ?addr0 ?add0r ?ler_addl ?addr_ge0 // => /(_ isT).
Qed.

Lemma Pr_lt1 (event other : pred L) :
  0 < Pr other -> (forall w, other w -> ~~ event w) -> 0 <= Pr event < 1.
Proof.
move=> pos apart; rewrite sumr_ge0 => [|w _]; last exact: chance_ge0.
rewrite -(chance_total L) (bigID event) /= ltr_addl (lt_le_trans pos) //.
rewrite /Pr big_mkcond [X in _ <= X]big_mkcond; apply: ler_sum => w _.
by case: ifP => [/apart -> // | _]; case: ifP; rewrite ?chance_ge0.
Qed.

(* By Bernoulli's inequality. *)
Lemma power_vanishes (p : R) : 0 <= p < 1 -> vanishes (fun n => p ^+ n.+1).
Proof.
case/andP => p0 p1 archimedean eps pos; have gap : 0 < 1 - p by rewrite subr_gt0.
have bernoulli n : p ^+ n * (1 - p) *+ n <= 1 - p ^+ n.
  elim: n => [|n IH]; first by rewrite subrr.
  have le : p ^+ n.+1 * (1 - p) <= p ^+ n * (1 - p)
    by rewrite ler_pmul2r // exprS ler_pimull ?exprn_ge0 // ltW.
  apply: le_trans (ler_wmuln2r _ le) _; rewrite mulrSr -ler_subr_addr (le_trans IH) //.
  by rewrite le_eqVlt exprS; apply/orP; left; apply/eqP; ring.
have [N large] := archimedean (eps * (1 - p))^-1; exists N => n Nn.
rewrite ger0_norm ?exprn_ge0 // -(ltr_pmul2r gap) -(ltr_pmuln2r (ltn0Sn n)).
apply: le_lt_trans (bernoulli _) (le_lt_trans (y := 1) _ _);
  first by rewrite ger_addl oppr_le0 exprn_ge0.
rewrite -mulr_natr -ltr_pdivr_mull ?mulr_gt0 // mulr1.
by rewrite (le_lt_trans (ler_norm _)) // (lt_le_trans large) // ler_nat leqW.
Qed.

Lemma squeezed (u v w : nat -> R) :
  (forall n, 0 <= u n <= v n + w n) -> vanishes v -> vanishes w -> vanishes u.
Proof.
move=> below small small' archimedean eps pos;
  have half : 0 < eps / 2%:R by rewrite divr_gt0 ?ltr0n.
have [[N vN] [M wM]] := (small archimedean _ half, small' archimedean _ half).
exists (maxn N M) => n; rewrite geq_max => /andP [/vN vn /wM wn]; have /andP [u0 le] := below n.
rewrite ger0_norm // (splitr eps) (le_lt_trans le) //.
by apply: ltr_add; apply: le_lt_trans (ler_norm _) _.
Qed.

Lemma tails_vanish gap : 0 < gap -> full_range X ->
  vanishes (fun n => Pr (fun w => X w <= 1 - gap) ^+ n.+1) /\
  vanishes (fun n => Pr (fun w => gap <= X w) ^+ n.+1).
Proof.
move=> pos [at0 at1]; split; apply: power_vanishes; [apply: Pr_lt1 at1 _ | apply: Pr_lt1 at0 _].
  by move=> w /eqP ->; rewrite -ltNge gtr_addl oppr_lt0.
by move=> w /eqP ->; rewrite -ltNge.
Qed.

End Chances.

Section Theorems.
Variable R : rcfType.

Theorem lem2_extremes_holds : lem2_extremes R.
Proof.
move=> L X eps pos low high; split=> [n|n|]; [exact: Pr_top | exact: Pr_bottom |].
case/(tails_vanish pos) => small small'; split; apply: squeezed small small' => n.
  by rewrite Pr_sample_ge0 -Pr_top -Pr_bottom ler_addl Pr_sample_ge0.
by rewrite Pr_sample_ge0 -Pr_top -Pr_bottom ler_addr Pr_sample_ge0.
Qed.

Lemma root_le (c z : R) : 0 <= z -> c <= z ^+ 2 -> Num.sqrt c <= z.
Proof. by move=> z0 /ler_wsqrtr; rewrite sqrtr_sqr ger0_norm. Qed.

Lemma short_of_top n (x : sample n) (c : R) :
  in_01 x -> c <= (1 - top x) ^+ 2 -> top x <= 1 - Num.sqrt c.
Proof.
move=> /(_ (argmax x))/andP [_ hi] /root_le le.
by rewrite ler_subr_addr -ler_subr_addl le // subr_ge0.
Qed.

Lemma as_case2 (guess : forall n, sample n -> sample n) :
  (forall n (x : @sample R n), in_01 x -> e x (guess n x) <= (1 - top x) ^+ 2 + bottom x ^+ 2) ->
  converges_as_case2 guess.
Proof.
move=> bound; split=> // L X eps box pos large; set gap := Num.sqrt _.
have tail n : large n <= Pr (fun w => X w <= 1 - gap) ^+ n.+1 + Pr (fun w => gap <= X w) ^+ n.+1.
  rewrite -Pr_top -Pr_bottom; apply: union_bound => // x x01 /le_trans/(_ (bound _ _ x01)) sum.
  have [/short_of_top -> // | small] := leP (eps / 2%:R) ((1 - top x) ^+ 2).
  have /andP [lo _] := x01 (argmin x); rewrite root_le ?orbT //.
  by rewrite -(ler_add2l (eps / 2%:R)) -splitr (le_trans sum) // ler_add2r ltW.
have gap0 : 0 < gap by rewrite sqrtr_gt0 divr_gt0 ?ltr0n.
by split=> // /(tails_vanish gap0) []; apply: squeezed => n; rewrite Pr_sample_ge0 tail.
Qed.

Theorem blackbox_case1_holds : blackbox_case1 R.
Proof.
move=> omega w0; have bound n (x : sample n) :
  in_01 x -> e x (case1 (seen omega 0 x)) <= (1 - top x) ^+ 2.
  move=> box; have x0 i : 0 <= x i by case/andP: (box i).
  have [|at_top _] := @rising_ends _ _ (fun i => `|seen omega 0 x i|) x.
    by move=> i j; rewrite /seen !addr0 !normrM ler_pmul2l ?normr_gt0 // !ger0_norm.
  apply: e_le => i; rewrite /case1 /v_M {1 2}/seen at_top !addr0 invfM mulrACA divff // mul1r.
  have [|t01 back] := @ratio _ (x i) (top x); first by rewrite x0 top_max.
  rewrite -[X in _ <= X]addr0 -(expr0n _ 2 : _ = 0); apply: share_error => //.
    by case/andP: (box (argmax x)).
  by rewrite subr0 back add0r.
split=> // L X eps box pos large; set gap := Num.sqrt eps.
have tail n : large n <= Pr (fun w => X w <= 1 - gap) ^+ n.+1.
  rewrite -Pr_top -[X in _ <= X]addr0 -(big_pred0_eq _ _ _ _ : Pr_sample X (n := n) pred0 = 0).
  by apply: union_bound => // x x01 /le_trans/(_ (bound _ _ x01))/short_of_top ->.
have gap0 : 0 < gap by rewrite sqrtr_gt0.
split=> // /(tails_vanish gap0) []; apply: squeezed => n.
by rewrite Pr_sample_ge0 ler_paddr // -Pr_bottom Pr_sample_ge0.
Qed.

Lemma size_of (v sign : R) : 0 <= v * sign -> `|v| * `|sign| = v * sign.
Proof. by rewrite -normrM => /ger0_norm. Qed.

Theorem blackbox_case2_holds : blackbox_case2 R.
Proof.
move=> omega beta pos; have := lt0r_neq0 pos; rewrite mulf_eq0 negb_or => /andP [w0 b0].
apply: as_case2 => n x box; apply: stretched_up => // i.
have size j : `|seen omega beta x j| * `|beta| = omega * beta * x j + beta ^+ 2.
  have same : seen omega beta x j * beta = omega * beta * x j + beta ^+ 2 by rewrite /seen; ring.
  by rewrite size_of // same addr_ge0 ?sqr_ge0 // pmulr_rge0 //; case/andP: (box j).
have [|at_top at_bottom] := @rising_ends _ _ (fun i => `|seen omega beta x i|) x.
  by move=> j l; rewrite -(@ler_pmul2r _ `|beta|) ?normr_gt0 // !size ler_add2r ler_pmul2l.
by rewrite -at_top -at_bottom; apply: affine_ratio.
Qed.

Theorem blackbox_case3_holds : blackbox_case3 R.
Proof.
move=> omega beta neg dominates; have := ltr0_neq0 neg; rewrite mulf_eq0 negb_or => /andP [w0 b0].
have sign z : 0 <= z <= 1 -> (omega * z + beta) * omega <= 0.
  case/andP => _ z1; rewrite mulrDl mulrAC (mulrC beta) -ler_subr_addr sub0r -(ltr0_norm neg)
    normrM.
  apply: le_trans (ler_wpmul2l (normr_ge0 _) dominates).
  by rewrite size_of ?ler_pimulr // -expr2 sqr_ge0.
split=> //; apply: as_case2 => n x box; apply: stretched_up => // i.
have size j : `|seen omega beta x j| * `|omega| = - (omega ^+ 2 * x j + omega * beta).
  by rewrite -normrM ler0_norm ?sign // /seen; ring.
have [|at_bottom at_top] := @falling_ends _ _ (fun i => `|seen omega beta x i|) x.
  move=> j l; rewrite -(@ler_pmul2r _ `|omega|) ?normr_gt0 // !size ler_opp2 ler_add2r.
  by rewrite ler_pmul2l // exprn_even_gt0.
rewrite -at_top -at_bottom -[RHS]mulrNN -invrN !opprB; exact: affine_ratio.
Qed.

Theorem blackbox_known_signs_holds : blackbox_known_signs R.
Proof.
move=> omega beta w0; apply: as_case2 => n x box; rewrite /known_signs sgr_gt0.
case: (ltrgt0P omega) (w0) => // [pos | neg] _.
  have [|at_top at_bottom] := @rising_ends _ _ (seen omega beta x) x.
    by move=> i j; rewrite ler_add2r ler_pmul2l.
  by apply: stretched_up => // i; rewrite -at_top -at_bottom; apply: affine_ratio.
have [|at_bottom at_top] := @falling_ends _ _ (seen omega beta x) x.
  by move=> i j; rewrite ler_add2r ler_nmul2l.
apply: stretched_down => // i; congr (1 - _).
by rewrite -at_top -at_bottom -[RHS]mulrNN -invrN !opprB; apply: affine_ratio.
Qed.

End Theorems.
