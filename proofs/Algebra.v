(* Inner products, projectors and the pseudo-inverse. *)

From mathcomp Require Import all_ssreflect all_algebra ring.
From Vfl Require Import Statements.
Set Implicit Arguments.
Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Dot.
Variables (R : rcfType) (m n : nat).
Implicit Types x y z : 'M[R]_(m, n).

Lemma dotE x y : dot x y = \sum_j \sum_i x i j * y i j.
Proof. by apply: eq_bigr => j _; rewrite mxE; apply: eq_bigr => i _; rewrite mxE. Qed.

Lemma dotC x y : dot x y = dot y x.
Proof. by rewrite /dot -mxtrace_tr trmx_mul trmxK. Qed.

Lemma dotDr x y z : dot x (y + z) = dot x y + dot x z.
Proof. by rewrite /dot mulmxDr mxtraceD. Qed.
Lemma dotZr x a y : dot x (a *: y) = a * dot x y.
Proof. by rewrite /dot -scalemxAr mxtraceZ. Qed.
Lemma dotNr x y : dot x (- y) = - dot x y.
Proof. by rewrite -scaleN1r dotZr mulN1r. Qed.
Lemma dot0r x : dot x 0 = 0.
Proof. by rewrite /dot mulmx0 mxtrace0. Qed.
Lemma dotDl x y z : dot (y + z) x = dot y x + dot z x.
Proof. by rewrite !(dotC _ x) dotDr. Qed.
Lemma dotZl x a y : dot (a *: y) x = a * dot y x.
Proof. by rewrite !(dotC _ x) dotZr. Qed.
Lemma dotNl x y : dot (- y) x = - dot y x.
Proof. by rewrite !(dotC _ x) dotNr. Qed.
Lemma dot0l x : dot 0 x = 0.
Proof. by rewrite dotC dot0r. Qed.
Definition bilinear := (dotDr, dotDl, dotZr, dotZl, dotNr, dotNl, dot0r, dot0l).

Lemma sq_ge0 x : 0 <= sq x.
Proof. by rewrite /sq dotE; do 2!apply: sumr_ge0 => ? _; rewrite -expr2 sqr_ge0. Qed.

Lemma sq_le0 x : sq x <= 0 -> x = 0.
Proof.
move=> le0; have /eqP : sq x == 0 by rewrite eq_le le0 sq_ge0.
have square i j : 0 <= x i j * x i j by rewrite -expr2 sqr_ge0.
rewrite /sq dotE => /psumr_eq0P columns; apply/matrixP => i j; apply/eqP.
rewrite mxE -sqrf_eq0 expr2; apply/eqP; apply: (psumr_eq0P _ (columns _ j _)) => // ? _.
exact: sumr_ge0.
Qed.

Lemma sq_gt0 x : x != 0 -> 0 < sq x.
Proof. by rewrite ltNge; apply: contra => /sq_le0 ->. Qed.

Lemma sq_same x y : sq (x - y) <= 0 -> x = y.
Proof. by move/sq_le0/subr0_eq. Qed.

Lemma sq0 : sq (0 : 'M[R]_(m, n)) = 0.
Proof. exact: dot0r. Qed.
Lemma sqN x : sq (- x) = sq x.
Proof. by rewrite /sq !bilinear opprK. Qed.
Lemma sqC x y : sq (x - y) = sq (y - x).
Proof. by rewrite -sqN opprB. Qed.
Lemma sqZ a x : sq (a *: x) = a ^+ 2 * sq x.
Proof. by rewrite /sq !bilinear mulrA. Qed.
Lemma sqD x y : sq (x + y) = sq x + sq y + dot x y *+ 2.
Proof. by rewrite /sq !bilinear (dotC y x); ring. Qed.
Lemma sqB x y : sq (x - y) = sq x + sq y - dot x y *+ 2.
Proof. by rewrite sqD sqN dotNr mulNrn. Qed.

Lemma sq_midpoint x y : sq x + sq y = sq (2%:R^-1 *: (x + y)) *+ 2 + sq (x - y) / 2%:R.
Proof. by rewrite sqZ sqD sqB; field. Qed.

Lemma pythagoras x y z : dot (x - y) (y - z) = 0 -> sq (x - z) = sq (x - y) + sq (y - z).
Proof. by move=> right; rewrite -[in LHS](subrK y x) -addrA sqD right mul0rn addr0. Qed.

End Dot.

Section Matrices.
Variable R : rcfType.

Lemma trB m n (A B : 'M[R]_(m, n)) : (A - B)^T = A^T - B^T. Proof. exact: linearB. Qed.
Lemma trZ m n a (A : 'M[R]_(m, n)) : (a *: A)^T = a *: A^T. Proof. exact: linearZ. Qed.
Lemma trN m n (A : 'M[R]_(m, n)) : (- A)^T = - A^T. Proof. exact: linearN. Qed.
Lemma traceB n (A B : 'M[R]_n) : \tr (A - B) = \tr A - \tr B. Proof. exact: linearB. Qed.
Lemma traceN n (A : 'M[R]_n) : \tr (- A) = - \tr A. Proof. exact: linearN. Qed.

Lemma dot_mull m n k (A : 'M[R]_(m, n)) (x : 'M_(n, k)) y : dot (A *m x) y = dot x (A^T *m y).
Proof. by rewrite /dot trmx_mul mulmxA. Qed.
Lemma dot_mulr m n k (A : 'M[R]_(m, n)) (x : 'M_(n, k)) y : dot y (A *m x) = dot (A^T *m y) x.
Proof. by rewrite dot_mull trmxK. Qed.

Lemma dot_col d (x y : 'cV[R]_d) : dot x y = \sum_i x i 0 * y i 0.
Proof. by rewrite dotE big_ord1. Qed.

Lemma inner d (x y : 'cV[R]_d) : x^T *m y = (dot x y)%:M.
Proof. by rewrite /dot /mxtrace big_ord1 -mx11_scalar. Qed.

Lemma outer d k (u : 'cV[R]_k) (x y : 'cV_d) : u *m x^T *m y = dot x y *: u.
Proof. by rewrite -mulmxA inner mul_mx_scalar. Qed.

Lemma sq_outer m n (x : 'M[R]_(m, n)) : sq x = \tr (x *m x^T).
Proof. exact: mxtrace_mulC. Qed.

Lemma sq_tr m n (x : 'M[R]_(m, n)) : sq x^T = sq x.
Proof. by rewrite sq_outer trmxK. Qed.

Lemma sq_orthonormal m n k (N : 'M[R]_(m, n)) (x : 'M_(n, k)) : orthonormal N -> sq (N *m x) = sq x.
Proof. by move=> NN; rewrite /sq dot_mull mulmxA NN mul1mx. Qed.

Lemma orthonormal_tr d (H : 'M[R]_d) : orthonormal H -> orthonormal H^T.
Proof. by move/mulmx1C; rewrite /orthonormal trmxK. Qed.

Lemma orthonormal_mul m n k (N : 'M[R]_(m, n)) (H : 'M_(n, k)) :
  orthonormal N -> orthonormal H -> orthonormal (N *m H).
Proof. by move=> NN HH; rewrite /orthonormal trmx_mul mulmxA -(mulmxA _ _ N) NN mulmx1. Qed.

Lemma orthonormal1 d : orthonormal (1%:M : 'M[R]_d).
Proof. by rewrite /orthonormal trmx1 mulmx1. Qed.

Lemma orthonormalN m n (N : 'M[R]_(m, n)) : orthonormal N -> orthonormal (- N).
Proof. by rewrite /orthonormal mulmxN [(- N)^T]linearN mulNmx opprK. Qed.

Lemma orthonormal_inv d (H : 'M[R]_d) : orthonormal H -> H \in unitmx /\ invmx H = H^T.
Proof.
by move=> HH; have [_ unit] := mulmx1_unit HH; rewrite -[invmx H]mul1mx -HH mulmxK.
Qed.

Lemma entry m n (M : 'M[R]_(m, n)) i j :
  M i j = dot (delta_mx i 0 : 'cV_m) (M *m delta_mx j 0).
Proof. by rewrite /dot trmx_delta -rowE -colE /mxtrace big_ord1 !mxE. Qed.

Lemma psd_conj d k (B : 'M[R]_(d, k)) S : psd S -> psd (B *m S *m B^T).
Proof.
case=> sym pos; split; first by rewrite !trmx_mul trmxK sym mulmxA.
by move=> x; rewrite -!mulmxA dot_mulr.
Qed.

Lemma psd_diag d (S : 'M[R]_d) i : psd S -> 0 <= S i i.
Proof. by case=> _ pos; rewrite entry. Qed.

Lemma psd_tr d (S : 'M[R]_d) : psd S -> 0 <= \tr S.
Proof. by move=> pos; apply: sumr_ge0 => i _; apply: psd_diag. Qed.

Lemma psd_gram d k (B : 'M[R]_(d, k)) : psd (B *m B^T).
Proof.
by split=> [|x]; [rewrite trmx_mul trmxK | rewrite -mulmxA dot_mulr; apply: sq_ge0].
Qed.

Lemma psdD d (S T : 'M[R]_d) : psd S -> psd T -> psd (S + T).
Proof.
case=> sS pS [sT pT]; split=> [|x]; first by rewrite linearD /= sS sT.
by rewrite mulmxDl dotDr addr_ge0.
Qed.

Lemma psdZ d a (S : 'M[R]_d) : 0 <= a -> psd S -> psd (a *: S).
Proof.
move=> a0 [sS pS]; split=> [|x]; first by rewrite linearZ /= sS.
by rewrite -scalemxAl dotZr mulr_ge0.
Qed.

Lemma psd0 d : psd (0 : 'M[R]_d).
Proof. by have := psd_gram (0 : 'M[R]_d); rewrite mul0mx. Qed.

Definition projector d (M : 'M[R]_d) := M^T = M /\ M *m M = M.

Lemma projector_compl d (M : 'M[R]_d) : projector M -> projector (1%:M - M).
Proof.
case=> sym idem; split; first by rewrite linearB /= trmx1 sym.
by rewrite mulmxBl mul1mx mulmxBr mulmx1 idem subrr subr0.
Qed.

Lemma projector_psd d (M : 'M[R]_d) : projector M -> psd M.
Proof. by case=> sym idem; have := psd_gram M; rewrite sym idem. Qed.

Lemma projector_tr0 d (M : 'M[R]_d) : projector M -> \tr M = 0 -> M = 0.
Proof. by case=> sym idem tr0; apply: sq_le0; rewrite /sq /dot sym idem tr0. Qed.

Lemma projector_rank d (M : 'M[R]_d) : projector M -> \tr M = (\rank M)%:R.
Proof.
case=> _ idem; have := mulmx_base M; have := row_base_free M; have := col_base_full M.
move: (col_base M) (row_base M) => C B full free CB.
rewrite -[in LHS]CB mxtrace_mulC -mxtrace1; congr (\tr _).
apply: (row_free_inj free); apply: (row_full_inj full).
by rewrite /= mul1mx -mulmxA mulmxA CB.
Qed.

Lemma gram_unit r d (B : 'M[R]_(r, d)) : row_free B -> B *m B^T \in unitmx.
Proof.
move=> free; rewrite -row_free_unit -kermx_eq0; apply/eqP; apply: (row_free_inj free).
rewrite /= mul0mx; apply: sq_le0.
by rewrite sq_outer trmx_mul mulmxA -(mulmxA _ B) mulmx_ker mul0mx mxtrace0.
Qed.

Lemma pinvP m d (A : 'M[R]_(m, d)) : is_pinv A (pinv A).
Proof.
rewrite /pinv -lock; have := mulmx_base A; have := gram_unit (row_base_free A).
have /gram_unit : row_free (col_base A)^T by rewrite /row_free mxrank_tr; apply: col_base_full.
rewrite trmxK; move: (\rank A) (col_base A) (row_base A) => r C B uC uB <- /=.
set B' := B^T *m _; set C' := _ *m C^T.
have BB : B *m B' = 1%:M by rewrite mulmxA mulmxV.
have CC : C' *m C = 1%:M by rewrite -mulmxA mulVmx.
have AG : C *m B *m (B' *m C') = C *m C' by rewrite mulmxA -(mulmxA C) BB mulmx1.
have GA : B' *m C' *m (C *m B) = B' *m B by rewrite mulmxA -(mulmxA B') CC mulmx1.
split; rewrite ?AG ?GA.
- by rewrite mulmxA -(mulmxA C) CC mulmx1.
- by rewrite mulmxA -(mulmxA B') BB mulmx1.
- by rewrite !(trmx_mul, trmx_inv, trmxK) !mulmxA.
- by rewrite !(trmx_mul, trmx_inv, trmxK) !mulmxA.
Qed.

Lemma pinv_unique m d (A : 'M[R]_(m, d)) G : is_pinv A G -> pinv A = G.
Proof.
case=> g1 g2 g3 g4; have [] := pinvP A; move: (pinv A) => H h1 h2 h3 h4.
have left : A *m G = A *m H.
  by rewrite -g3 -{1}h1 -(mulmxA _ A) trmx_mul g3 h3 mulmxA g1.
have right : G *m A = H *m A.
  by rewrite -g4 -{1}h1 -(mulmxA A) mulmxA trmx_mul g4 h4 -mulmxA (mulmxA A) g1.
by rewrite -h2 -right -mulmxA -left mulmxA.
Qed.

End Matrices.

Section Pinv.
Variables (R : rcfType) (m d : nat) (A : 'M[R]_(m, d)).

Lemma AGA : A *m pinv A *m A = A. Proof. by case: (pinvP A). Qed.
Lemma GAG : pinv A *m A *m pinv A = pinv A. Proof. by case: (pinvP A). Qed.

Lemma Pi_projector : projector (pinv A *m A).
Proof. by split; [case: (pinvP A) | rewrite mulmxA GAG]. Qed.
Lemma P_projector : projector (P A).
Proof. exact/projector_compl/Pi_projector. Qed.

Lemma AP : A *m P A = 0.
Proof. by rewrite mulmxBr mulmx1 mulmxA AGA subrr. Qed.
Lemma PG : P A *m pinv A = 0.
Proof. by rewrite mulmxBl mul1mx GAG subrr. Qed.

Lemma tr_Pi : \tr (pinv A *m A) = (\rank A)%:R.
Proof.
rewrite (projector_rank Pi_projector); congr _%:R; apply/eqP.
by rewrite eqn_leq mxrankM_maxr -{1}AGA -mulmxA mxrankM_maxr.
Qed.

Lemma tr_P : \tr (P A) = (d - \rank A)%:R.
Proof. by rewrite linearB /= tr_Pi mxtrace1 natrB // rank_leq_col. Qed.

Lemma P_ls (x b : 'cV_ _) : dot (P A *m x) (ls A b) = 0.
Proof. by rewrite dot_mull P_projector.1 mulmxA PG mul0mx dot0r. Qed.

Lemma ls_residual x : x - ls A (A *m x) = P A *m x.
Proof. by rewrite mulmxBl mul1mx -mulmxA. Qed.

Lemma half_star_residual x : x - half_star A (A *m x) = P A *m (x - half).
Proof. by rewrite opprD addrA ls_residual mulmxBr. Qed.

Lemma ls_solves x : A *m ls A (A *m x) = A *m x.
Proof. by rewrite /ls !mulmxA AGA. Qed.

Lemma half_star_solves x : A *m half_star A (A *m x) = A *m x.
Proof. by rewrite mulmxDr ls_solves mulmxA AP mul0mx addr0. Qed.

Lemma half_star_pythagoras x (star := half_star A (A *m x)) :
  sq (x - half) = sq (x - star) + sq (star - half).
Proof.
apply: pythagoras; rewrite half_star_residual.
have -> : star - half = ls A (A *m (x - half)).
  by rewrite /star /half_star -ls_residual /ls !mulmxBr addrA addrAC addrK.
exact: P_ls.
Qed.

Lemma full_row_rank : \rank A = m -> A *m pinv A = 1%:M.
Proof. by move/eqP/row_free_inj; apply; rewrite /= AGA mul1mx. Qed.

Lemma full_column_rank : \rank A = d -> pinv A *m A = 1%:M.
Proof. by move/eqP/row_full_inj; apply; rewrite /= mulmxA AGA mulmx1. Qed.

Lemma pinv_turned (H : 'M_d) : orthonormal H -> pinv (A *m H^T) = H *m pinv A.
Proof.
move=> HH; have [g1 g2 g3 g4] := pinvP A; apply: pinv_unique.
have cancel k (B : 'M_(k, d)) : B *m H^T *m H = B by rewrite -mulmxA HH mulmx1.
split; rewrite !mulmxA ?cancel ?g1 //.
- by rewrite -!(mulmxA H) g2.
- by rewrite -(mulmxA H) 2!trmx_mul g4 trmxK !mulmxA.
Qed.

Lemma pinvN : pinv (- A) = - pinv A.
Proof.
have [g1 g2 g3 g4] := pinvP A; apply: pinv_unique.
by split; rewrite !(mulmxN, mulNmx, opprK) ?g1 ?g2.
Qed.

Lemma pinv_mixed M : M \in unitmx -> \rank A = m -> pinv (M *m A) = pinv A *m invmx M.
Proof.
move=> unit /full_row_rank AG; apply: pinv_unique.
have one : M *m A *m (pinv A *m invmx M) = 1%:M by rewrite mulmxA -(mulmxA M) AG mulmx1 mulmxV.
split; rewrite ?one ?mul1mx ?trmx1 //; first by rewrite -mulmxA one mulmx1.
by rewrite mulmxA mulmxKV // Pi_projector.1.
Qed.

End Pinv.
