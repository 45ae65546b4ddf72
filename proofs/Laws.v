(* Expectations, Lemma 1, and the errors of LS and Half*: Theorem 2 and Remark 3. *)

From mathcomp Require Import all_ssreflect all_algebra ring realalg.
From Vfl Require Import Statements Algebra Decompositions.
Set Implicit Arguments.
Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Expectation.
Variables (R : rcfType) (L : @law R).
Implicit Types X Y : L -> R.

Lemma chance_ge0 (w : L) : 0 <= chance w. Proof. by case: L w. Qed.
Lemma chance_total : \sum_(w : L) chance w = 1. Proof. by case: L. Qed.

Lemma E_eq X Y : X =1 Y -> E X = E Y.
Proof. by move=> same; apply: eq_bigr => w _; rewrite same. Qed.
Lemma E_le X Y : (forall w, X w <= Y w) -> E X <= E Y.
Proof. by move=> le; apply: ler_sum => w _; rewrite ler_wpmul2l ?chance_ge0. Qed.
Lemma E_const c : E (fun _ : L => c) = c.
Proof. by rewrite /E -mulr_suml chance_total mul1r. Qed.
Lemma E_add X Y : E (fun w => X w + Y w) = E X + E Y.
Proof. by rewrite -big_split; apply: eq_bigr => w _; rewrite mulrDr. Qed.
Lemma E_scale c X : E (fun w => c * X w) = c * E X.
Proof. by rewrite mulr_sumr; apply: eq_bigr => w _; rewrite mulrCA. Qed.
Lemma E_ge0 X : (forall w, 0 <= X w) -> 0 <= E X.
Proof. by move/E_le; rewrite E_const. Qed.

Lemma variance X c : E (fun w => (c - X w) ^+ 2) = (c - E X) ^+ 2 + E (fun w => (X w - E X) ^+ 2).
Proof.
have /E_eq -> w : (c - X w) ^+ 2 = c ^+ 2 - E X ^+ 2 + (E X - c) *+ 2 * X w + (X w - E X) ^+ 2
  by ring.
by rewrite E_add E_add E_const E_scale; ring.
Qed.

Lemma E_trace d (B : 'M[R]_d) (X : L -> 'cV_d) z :
  \tr (B *m K X z) = E (fun w => dot (X w - z) (B *m (X w - z))).
Proof.
rewrite mulmx_sumr linear_sum; apply: eq_bigr => w _.
by rewrite -scalemxAr /= mxtraceZ mulmxA mxtrace_mulC.
Qed.

Lemma E_added d k (B : 'M[R]_(k, d)) (X : L -> 'cV_d) z :
  added B (K X z) = E (fun w => sq (B *m (X w - z))).
Proof.
by rewrite /added mxtrace_mulC mulmxA E_trace; apply: E_eq => w; rewrite -mulmxA dot_mulr trmxK.
Qed.

Lemma E_projected d (B : 'M[R]_d) (X : L -> 'cV_d) z : projector B ->
  \tr (B *m K X z) = E (fun w => sq (B *m (X w - z))).
Proof. by case=> sym idem; rewrite -E_added /added [RHS]mxtrace_mulC mulmxA sym idem. Qed.

Lemma E_dot d (y : 'cV[R]_d) (X : L -> 'cV_d) : E (fun w => dot y (X w)) = dot y (mean X).
Proof.
by rewrite /dot mulmx_sumr linear_sum; apply: eq_bigr => w _; rewrite -scalemxAr /= mxtraceZ.
Qed.

Lemma K_psd d (X : L -> 'cV[R]_d) z : psd (K X z).
Proof.
apply: (big_ind (@psd R d)) => [|S T|w _]; [exact: psd0 | exact: psdD |].
exact: psdZ (chance_ge0 w) (psd_gram _).
Qed.

Lemma K_shift d (B : 'M[R]_d) (X : L -> 'cV_d) z : projector B ->
  \tr (B *m K X z) = \tr (B *m K X (mean X)) + sq (B *m (mean X - z)).
Proof.
move=> proj; rewrite !E_projected //; set mu := mean X; set y := B^T *m (B *m (mu - z)).
have /E_eq -> w : sq (B *m (X w - z)) =
    sq (B *m (X w - mu)) + (sq (B *m (mu - z)) - dot y mu *+ 2) + 2%:R * dot y (X w).
  rewrite -[in LHS](subrK mu (X w)) -(addrA _ mu) mulmxDr sqD (dot_mull B (X w - mu)) -/y.
  rewrite (dotC (X w - mu)) dotDr dotNr.
  by move: (sq _) (sq _) (dot y mu) (dot y (X w)) => *; ring.
rewrite E_add E_add E_const E_scale E_dot -/mu.
by move: (E _) (sq _) (dot y mu) => *; ring.
Qed.

End Expectation.

Section Theorems.
Variable R : rcfType.

Lemma per_feature (a b : R) d : a <= b -> a / d%:R <= b / d%:R.
Proof. by apply: ler_wpmul2r; rewrite invr_ge0 ler0n. Qed.

Definition certain : @law R.
Proof. by apply: (@Law R [finType of 'I_1] (fun _ => 1)) => [_|]; rewrite ?ler01 ?big_ord1. Defined.

Theorem exists_field_holds : exists_field.
Proof. by exists [rcfType of realalg]; apply: RealAlg.alg_archi. Qed.

Theorem exists_law_holds : exists_law R.
Proof.
have pos : 0 < 2%:R^-1 :> R by rewrite invr_gt0 ltr0n.
have total : \sum_(w : bool) 2%:R^-1 = 1 :> R by rewrite big_bool /=; field.
exists (Law (fun _ => ltW pos) total), (fun w : bool => w%:R); split.
  by case; rewrite lexx ler01.
rewrite /full_range /Pr; split; rewrite big_mkcond big_bool /= eqxx ?(eq_sym 0) oner_eq0.
  by rewrite add0r.
by rewrite addr0.
Qed.

Theorem exists_spectrum_holds : exists_spectrum R.
Proof. by move=> d; split=> [M /spectrum | L X z] //; apply: K_psd. Qed.

Theorem lem1_mean_beats_guess_holds : lem1_mean_beats_guess R.
Proof. by move=> L L' X Y; rewrite (E_eq (fun w => variance Y (X w))) E_add E_const. Qed.

Lemma worst_end (x t : R) : 0 <= x <= 1 -> (x - t) ^+ 2 <= Num.max (t ^+ 2) ((1 - t) ^+ 2).
Proof.
case/andP => x0 x1; rewrite -subr_ge0 in x1; rewrite le_maxr; apply/orP; have [|/ltW] := leP x t.
  rewrite -subr_ge0 => xt; left; rewrite -subr_ge0.
  by rewrite [X in _ <= X](_ :
    _ = x * (x + (t - x) *+ 2)) ?mulr_ge0 ?mulrn_wge0 // ?(addr_ge0 x0) ?mulrn_wge0 //; ring.
rewrite -subr_ge0 => tx; right; rewrite -subr_ge0.
by rewrite [X in _ <= X](_ :
  _ = (1 - x) * (1 - x + (x - t) *+ 2)) ?mulr_ge0 // ?(addr_ge0 x1) ?mulrn_wge0 //; ring.
Qed.

Theorem lem1_minimax_half_holds : lem1_minimax_half R.
Proof.
move=> t worst; split.
- by move=> L X box; rewrite -(E_const L (worst t)); apply: E_le => w; apply: worst_end.
- exists certain; rewrite /worst; case: leP => _; [exists (fun _ => 1) | exists (fun _ => 0)].
    by rewrite E_const; split=> // w; rewrite lexx ler01.
  by rewrite E_const sub0r sqrrN; split=> // w; rewrite lexx ler01.
have half : 1 - 2%:R^-1 = 2%:R^-1 :> R by field.
have pos : 0 <= 2%:R^-1 :> R by rewrite invr_ge0 ler0n.
rewrite /worst half maxxx le_maxr; apply/orP; have [le|/ltW le] := leP 2%:R^-1 t; [left | right].
  by apply: ler_pmul.
by apply: ler_pmul => //; rewrite -{1}half ler_sub.
Qed.

Theorem thm2_ls_holds : thm2_ls R.
Proof.
move=> m d A L X; rewrite (E_projected _ _ (P_projector A)); congr (_ / _).
by apply: E_eq => w; rewrite ls_residual subr0.
Qed.

Theorem thm2_half_star_holds : thm2_half_star R.
Proof.
move=> m d A L X; rewrite (E_projected _ _ (P_projector A)); congr (_ / _).
by apply: E_eq => w; rewrite half_star_residual.
Qed.

Lemma count_below d r : (r <= d)%N -> \sum_(i < d) (i < r)%:R = r%:R :> R.
Proof.
move=> rd; rewrite -[r in RHS]card_ord -sumr_const (big_ord_widen d (fun _ => 1)) //
  [RHS]big_mkcond.
by apply: eq_bigr => i _; case: ltnP.
Qed.

(* Weights in [0, 1] that sum to r gain most from the r greatest values. *)
Lemma greatest_weights d r (c s : 'I_d -> R) : (r <= d)%N -> in_01 c -> \sum_i c i = r%:R ->
  (forall i j : 'I_d, (i <= j)%N -> s j <= s i) -> \sum_i c i * s i <= \sum_(i < d | (i < r)%N) s i.
Proof.
case: d c s => [|d] c s rd c01 total sorted; first by rewrite !big_ord0.
have rd' : (r.-1 < d.+1)%N by case: (r) rd.
pose t := s (Ordinal rd'); rewrite -subr_ge0 big_mkcond -sumrB.
have /(congr1 ( *%R^~ t)) :
  \sum_(i < d.+1) ((i < r)%:R - c i) = 0 by rewrite sumrB count_below // total subrr.
rewrite mul0r mulr_suml => {1}<-; apply: ler_sum => i _; have /andP [c0 c1] := c01 i.
case: ltnP => place; last first.
  by rewrite !sub0r -mulNr ler_wnmul2l ?oppr_le0 // sorted // (leq_trans (leq_pred r)).
rewrite -{1}[s i]mul1r -mulrBl ler_wpmul2l ?subr_ge0 // sorted //=.
by case: (r) place.
Qed.

Lemma ky_fan d r (B M V : 'M[R]_d) s : (r <= d)%N -> projector B -> \tr B = r%:R ->
  is_spectrum M V s -> \tr (B *m M) <= \sum_(i < d | (i < r)%N) s 0 i.
Proof.
move=> rd proj tr spec; rewrite (spectrum_trace _ spec); have [VV _ sorted] := spec.
have diag (C : 'M_d) i : projector C -> 0 <= (V^T *m C *m V) i i.
  by move/projector_psd/(psd_conj V^T); rewrite trmxK; apply: psd_diag.
apply: greatest_weights => // [i|].
  have := diag _ i (projector_compl proj).
  rewrite (diag B) // mulmxBr mulmx1 mulmxBl VV; move: (V^T *m B *m V) => C.
  by rewrite !mxE eqxx subr_ge0.
by rewrite -/(mxtrace _) mxtrace_mulC mulmxA (mulmx1C VV) mul1mx.
Qed.

Lemma eigenvalue_bounds m d (A : 'M[R]_(m, d)) M V s : is_spectrum M V s ->
  (\sum_(i < d | (\rank A <= i)%N) s 0 i) / d%:R <= \tr (P A *m M) / d%:R
    <= (\sum_(i < d | (i < d - \rank A)%N) s 0 i) / d%:R.
Proof.
move=> spec; rewrite !per_feature ?(ky_fan (leq_subr _ _) (P_projector A) (tr_P A) spec) //.
have [VV _ _] := spec; rewrite mulmxBl traceB (spectrum_trace 1%:M spec) mulmx1 VV.
under [X in _ <= X - _]eq_bigr do rewrite mxE eqxx mul1r.
rewrite [X in _ <= X - _](bigID (fun i : 'I_d => \rank A <= i)%N) /= -addrA ler_addl subr_ge0.
under [X in _ <= X]eq_bigl do rewrite -ltnNge.
exact: ky_fan (rank_leq_col A) (Pi_projector A) (tr_Pi A) spec.
Qed.

Theorem thm2_ls_bounds_holds : thm2_ls_bounds R.
Proof. by move=> m d A L X V s; rewrite thm2_ls_holds; apply: eigenvalue_bounds. Qed.

Theorem thm2_half_star_bounds_holds : thm2_half_star_bounds R.
Proof. by move=> m d A L X V s; rewrite thm2_half_star_holds; apply: eigenvalue_bounds. Qed.

Theorem thm2_covariance_bound_holds : thm2_covariance_bound R.
Proof.
move=> m d A L X bound; rewrite thm2_ls_holds thm2_half_star_holds.
rewrite (K_shift X 0 (P_projector A)) (K_shift X half (P_projector A)) subr0.
by split; rewrite ?per_feature ?ler_addl ?sq_ge0 // mulrDl.
Qed.

Theorem rem3_projector_invariant_holds : rem3_projector_invariant R.
Proof.
move=> m d A M L X unit; suff same : pinv (M *m A) *m (M *m A) = pinv A *m A.
  by rewrite !thm2_ls_holds !thm2_half_star_holds /P same.
have A_kept : A *m (pinv (M *m A) *m (M *m A)) = A.
  by apply: (can_inj (mulKmx unit)); rewrite mulmxA mulmxA AGA.
rewrite -(Pi_projector A).1 -[X in (_ *m X)^T]A_kept (mulmxA (pinv A)) trmx_mul.
by rewrite !(Pi_projector _).1 -mulmxA -(mulmxA M) (mulmxA A) AGA.
Qed.

Theorem rem3_pinv_product_holds : rem3_pinv_product R.
Proof. exact: pinv_mixed. Qed.

End Theorems.
