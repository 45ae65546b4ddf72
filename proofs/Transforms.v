(* Transforms of the features: Proposition 4, Theorem 3 and the flip. *)

From mathcomp Require Import all_ssreflect all_algebra ring.
From Vfl Require Import Statements Algebra Decompositions Laws.
Set Implicit Arguments.
Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Training.
Variable R : rcfType.

Theorem pps_scores_preserved_holds : pps_scores_preserved R.
Proof.
move=> k d T link W H t x active beta unit; congr link.
by rewrite mulmxDr mulmxA mulmxKV // (addrAC _ _ active) addrACA subrr addr0.
Qed.

Lemma loss_moved (L : @law R) k d a f lambda (X : L -> 'cV_d) (Y : L -> 'cV_a) (H : 'M_d) W Wa
    (beta : 'cV_k) : lambda = 0 \/ orthonormal H ->
  loss f lambda (fun w => H *m X w) Y W Wa beta = loss f lambda X Y (W *m H) Wa beta.
Proof.
move=> free; congr (_ + _); first by apply: E_eq => w; rewrite mulmxA.
case: free => [-> | /orthonormal_tr HH]; first by rewrite !mul0r.
by rewrite -(sq_tr (W *m H)) trmx_mul sq_orthonormal // sq_tr.
Qed.

Theorem prop4_unregularized_holds : prop4_unregularized R.
Proof.
move=> L k d a f X Y H W Wa beta unit before after.
have moved W' Wa' beta' : after W' Wa' beta' = before (W' *m H) Wa' beta' by apply: loss_moved;
  left.
by split=> [|least W' Wa' beta']; rewrite !moved mulmxKV.
Qed.

Lemma one_minimizer (L : @law R) k d a f lambda (X : L -> 'cV_d)
  (Y : L -> 'cV_a) W Wa (b : 'cV_k) V Va c :
  0 < lambda -> (forall w, convex (f w)) -> let F := loss f lambda X Y in
  minimizes F W Wa b -> F V Va c <= F W Wa b -> [/\ V = W, Va = Wa & c = b].
Proof.
move=> pos convex F least as_good; pose mid m n (B C : 'M[R]_(m, n)) := 2%:R^-1 *: (B + C).
pose apart := sq (V - W) + sq (Va - Wa) + sq (c - b).
have : F (mid _ _ V W) (mid _ _ Va Wa) (mid _ _ c b) *+ 2 + lambda / 2%:R * apart <= F V Va c +
  F W Wa b.
  rewrite /F /loss mulrnDl -addrA [X in _ <= X]addrACA; apply: ler_add.
    rewrite mulr2n -!E_add; apply: E_le => w; apply: le_trans (convex w _ _).
    by rewrite /mid -!scalemxAl -!scalerDr !mulmxDl (addrACA (V *m _)) (addrACA _ _ c).
  by rewrite le_eqVlt; apply/orP; left; apply/eqP; rewrite /apart /mid !sqZ !sqB !sqD; field.
move/le_trans/(_ (ler_add (le_trans as_good (least _ _ _)) (least _ _ _))) => /(_ (mid _ _ V W)
  (mid _ _ Va Wa) (mid _ _ c b) (mid _ _ V W) (mid _ _ Va Wa) (mid _ _ c b)).
rewrite ger_addl pmulr_rle0 ?divr_gt0 ?ltr0n // => none.
have /eqP : apart = 0 by apply/eqP; rewrite eq_le none !addr_ge0 ?sq_ge0.
rewrite !paddr_eq0 ?addr_ge0 ?sq_ge0 // => /andP [/andP [/eqP VW /eqP VWa] /eqP cb].
by split; apply: sq_same; rewrite ?VW ?VWa ?cb.
Qed.

Theorem prop4_regularized_holds : prop4_regularized R.
Proof.
move=> L k d a f lambda X Y H W Wa beta pos HH convex least W' Wa' beta'.
have [unit _] := orthonormal_inv HH;
  have moved := loss_moved f X Y _ _ _ (or_intror (lambda = 0) HH).
split=> [/(_ (W *m invmx H) Wa beta) | [-> -> ->] V Va c]; rewrite !moved mulmxKV //.
by case/(one_minimizer pos convex least) => <- -> ->; rewrite mulmxK.
Qed.

Lemma cauchy_schwarz k (x y : 'I_k -> R) :
  (\sum_i x i * y i) ^+ 2 <= (\sum_i x i ^+ 2) * \sum_i y i ^+ 2.
Proof.
rewrite -(ler_pmuln2r (isT : 0 < 2)%N) [X in _ <= X]mulr2n expr2 {2}[_ * \sum_i y i ^+ 2]mulrC.
rewrite !big_distrlr -sumrMnl -big_split; apply: ler_sum => i _.
rewrite -sumrMnl -big_split; apply: ler_sum => j _ /=; rewrite -subr_ge0.
by rewrite [X in _ <= X](_ : _ = (x i * y j - x j * y i) ^+ 2) ?sqr_ge0 //; ring.
Qed.

Theorem exists_convex_loss_holds : exists_convex_loss R.
Proof.
move=> exp ln k label exp_laws ln_laws y z; rewrite mulrnBl addrACA -opprD; apply: ler_sub;
  last first.
  by rewrite !mxE mulrC mulr2n -splitr.
have pos (u : 'cV_k) : 0 < \sum_j exp (u j 0).
  rewrite (bigD1 label) //= ltr_paddr ?(exp_laws _ 0).1 //.
  by apply: sumr_ge0 => j _; apply/ltW/(exp_laws _ 0).1.
rewrite mulr2n -!(ln_laws _ _ (pos _) (pos _)).1; apply: (ln_laws _ _ _ _).2; rewrite ?mulr_gt0 //.
have root x : exp (x / 2%:R) ^+ 2 = exp x by rewrite expr2 -(exp_laws _ _).2 -splitr.
have := cauchy_schwarz (fun j => exp (y j 0 / 2%:R)) (fun j => exp (z j 0 / 2%:R)).
rewrite !(eq_bigr _ (fun j _ => root _)) -expr2; congr (is_true (_ ^+ 2 <= _)).
by apply: eq_bigr => j _; rewrite -(exp_laws _ _).2 !mxE -mulrDl mulrC.
Qed.

End Training.

Section Transforms.
Variable R : rcfType.

Lemma definite_added d (S B : 'M[R]_d) : definite S -> psd S -> added B S <= 0 -> B = 0.
Proof.
move=> strict /(psd_conj B) pos le0; have /eqP : added B S == 0 by rewrite eq_le le0 psd_tr.
move/psumr_eq0P => /(_ (fun i _ => psd_diag i pos)) zero; apply/row_matrixP => i; apply/eqP.
rewrite row0 -trmx_eq0; apply: contra_eqT (zero i isT) => /strict/lt0r_neq0.
by rewrite entry -!mulmxA (dot_mulr B) rowE trmx_mul trmx_delta.
Qed.

Theorem pps_max_distortion_holds : pps_max_distortion R.
Proof.
move=> d L X H HH moved most.
have rest G : orthonormal G -> most = moved G + added (G + 1%:M) (K X 0).
  move=> GG; rewrite /most -{1}[K X 0]mul1mx E_trace E_added -mulr_natl -E_scale -E_add.
  by apply: E_eq => w; rewrite subr0 mulmxDl mul1mx sqB sqD sq_orthonormal // (dotC (G *m _)) /sq;
    ring.
split.
- by rewrite (rest _ HH) ler_addl; apply/psd_tr/psd_conj/K_psd.
- by rewrite (rest _ (orthonormalN (orthonormal1 _ _))) addNr /added !mul0mx mxtrace0 addr0.
move=> strict same; apply/eqP; rewrite -addr_eq0; apply/eqP/(definite_added strict (K_psd _ _)).
by rewrite -(ger_addl (moved H)) -rest // same.
Qed.

Lemma flipped_ls m d (A : 'M[R]_(m, d)) x :
  ls (- A) (- A *m (ones - x)) = pinv A *m A *m (ones - x).
Proof. by rewrite /ls pinvN mulmxA (mulmxN _ A) (mulNmx (pinv A)) opprK. Qed.

(* The flip moves an estimate whose error is P y by 2 A^+ A (x - half). *)
Lemma flip_gap m d (A : 'M[R]_(m, d)) (L : @law R) (X : L -> 'cV_d) z attack :
  (forall (B : 'M_(m, d)) b, attack B b = ls B b + P B *m z) ->
  flip_error attack A X = error attack A X + \tr (pinv A *m A *m K X half) *+ 4 / d%:R.
Proof.
move=> form; rewrite -mulrDl (E_projected _ _ (Pi_projector A)) -mulr_natl -E_scale -E_add.
congr (_ / _); apply: E_eq => w; rewrite !form flipped_ls; move: (X w) => x.
have -> : P (- A) = P A by rewrite /P pinvN mulmxN mulNmx opprK.
have -> : ones - x = x - 2%:R *: (x - half).
  by apply/colP => i; rewrite !mxE; field.
rewrite mulmxBr -scalemxAr -!(mulmxA (pinv A)) -!/(ls A _) (addrAC (ls A _)) opprB addrA addrAC.
by rewrite opprD addrA ls_residual -mulmxBr sqD dotZr P_ls sqZ; ring.
Qed.

Theorem pps_flip_gap_ls_holds : pps_flip_gap_ls R.
Proof.
move=> m d A L X; split; first exact: flipped_ls.
by apply: (@flip_gap _ _ _ _ _ 0) => B b; rewrite mulmx0 addr0.
Qed.

Theorem pps_flip_gap_half_star_holds : pps_flip_gap_half_star R.
Proof. by move=> m d A L X; apply: (@flip_gap _ _ _ _ _ half). Qed.

Theorem thm3_estimate_holds : thm3_estimate R.
Proof.
move=> m d A H L X HH Pi; have [unit inverse] := orthonormal_inv HH.
have turned : pinv (A *m invmx H) = H *m pinv A by rewrite inverse pinv_turned.
have found x : ls (A *m invmx H) (A *m x) = H *m Pi *m x by rewrite /ls turned !mulmxA.
split=> //; congr (_ / _); rewrite !E_trace -mulr_natl -mulNr -E_scale -E_add; apply: E_eq => w.
rewrite (mulmxA _ H) mulmxKV // found subr0 sqB -(mulmxA H) sq_orthonormal // mulmxDl mul1mx dotDr.
rewrite /sq (dot_mull Pi) (Pi_projector A).1 (mulmxA Pi Pi) (Pi_projector A).2.
by move: (dot _ _) (dot _ _) (dot _ _) => *; ring.
Qed.

Lemma pps_errorE m d (A : 'M[R]_(m, d)) H (L : @law R) (X : L -> 'cV_d) : orthonormal H ->
  pps_error A H X = (\tr ((1%:M + pinv A *m A) *m K X 0) +
    - \tr (H *m (pinv A *m A *m K X 0)) *+ 2) / d%:R.
Proof. by case/(thm3_estimate_holds A X) => _ _ ->; rewrite mulNrn (mulmxA H _ (K _ _)). Qed.

Lemma svd_best d (M U V : 'M[R]_d) s : is_svd M U s V ->
  [/\ orthonormal (- V *m U^T), - \tr (- V *m U^T *m M) = \sum_i s 0 i
    & forall H : 'M_d, orthonormal H -> - \tr (H *m M) <= \sum_i s 0 i].
Proof.
case=> UU VV -> s0; split; first exact: orthonormal_mul (orthonormalN VV) (orthonormal_tr UU).
  rewrite !mulNmx traceN opprK !mulmxA -(mulmxA V) UU mulmx1 mxtrace_mulC mulmxA VV mul1mx.
  exact: mxtrace_diag.
move=> H HH; rewrite mulmxA mxtrace_mulC !mulmxA mul_mx_diag -sumrN; apply: ler_sum => i _.
rewrite mxE -mulNr ler_pimull // entry; set x := delta_mx _ _; set G := _ *m U.
have GG : orthonormal G := orthonormal_mul (orthonormal_mul (orthonormal_tr VV) HH) UU.
have one : sq x = 1 by rewrite /sq -[X in dot _ X]mul1mx -entry mxE eqxx.
have := sq_ge0 (x + G *m x); rewrite sqD sq_orthonormal // one -mulr2n -mulrnDl pmulrn_lge0 //.
by rewrite -[X in _ -> is_true X]subr_ge0 opprK.
Qed.

Theorem thm3_optimal_holds : thm3_optimal R.
Proof.
move=> m d A L X _ [U [s [V [/svd_best [star value best] ->]]]]; split=> // H HH.
by rewrite !pps_errorE // value per_feature // ler_add2l ler_wmuln2r // best.
Qed.

Theorem thm3_value_holds : thm3_value R.
Proof.
move=> m d A L X U s V /svd_best [star value best]; split=> [|H HH].
  by exists (- V *m U^T); rewrite // pps_errorE // value.
by rewrite pps_errorE // per_feature // ler_add2l ler_wmuln2r // best.
Qed.

(* Two features that are both 1 already show that the printed value is not the one over d. *)
Theorem thm3_value_printed_holds : thm3_value_printed R.
Proof.
pose A : 'M[R]_2 := 1%:M; pose X (_ : certain R) : 'cV[R]_2 := ones.
have [U [s [V factors]]] := svd (pinv A *m A *m K X 0).
case/(_ _ _ A _ X U s V _ factors) => [w i|[H HH printed] _]; first by rewrite mxE ler01 lexx.
have := (thm3_value_holds factors).2 H HH; rewrite printed; apply/negP; rewrite -ltNge.
rewrite gtr_pmulr ?invf_lt1 ?ltr1n ?ltr0n // ltr_paddr //.
  by apply/mulrn_wge0/sumr_ge0 => i _; case: factors.
rewrite full_column_rank ?mxrank1 // E_trace /X E_const subr0 mulmxDl mul1mx dotDr.
by rewrite dot_col !big_ord_recl big_ord0 !mxE mulr1 addr0 !addr_gt0 ?ltr01.
Qed.

Theorem thm3_full_rank_holds : thm3_full_rank R.
Proof.
move=> m d A L X /full_column_rank GA; have minus := orthonormalN (orthonormal1 R d).
have moved H : orthonormal H -> pps_error A H X = E (fun w => sq (X w - H *m X w)) / d%:R.
  move=> HH; have [_ found _] := thm3_estimate_holds A X HH; congr (_ / _); apply: E_eq => w.
  by rewrite (mulmxA _ H) mulmxKV ?(orthonormal_inv HH).1 // found GA mulmx1.
split=> [H HH | strict star /thm3_optimal_holds [HH /(_ _ minus)]].
  by have [le at_minus _] := pps_max_distortion_holds X HH; rewrite !moved // at_minus per_feature.
have [le at_minus only] := pps_max_distortion_holds X HH; rewrite !moved // at_minus.
have [d0 _ | pos] := posnP d; first by apply/matrixP => i; have := ltn_ord i; rewrite {2}d0.
by rewrite ler_pmul2r ?invr_gt0 ?ltr0n // => ge; apply: only => //; apply/eqP; rewrite eq_le le.
Qed.

End Transforms.
