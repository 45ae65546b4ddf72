(* Noise on the logits: Lemma 3 and Theorem 4. *)

From mathcomp Require Import all_ssreflect all_algebra ring.
From Vfl Require Import Statements Algebra Decompositions Laws.
Set Implicit Arguments.
Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Noise.
Variable R : rcfType.

Theorem noise_mse_ls_holds : noise_mse_ls R.
Proof.
move=> m d A L X noise; rewrite (E_projected _ _ (P_projector A)) E_added -E_add.
congr (_ / _); apply: E_eq => w; rewrite !subr0 /ls mulmxDr opprD addrA ls_residual.
by rewrite sqB P_ls mul0rn subr0 mulmxA.
Qed.

Theorem lem3_invariance_holds : lem3_invariance R.
Proof.
by move=> m d W M S unit full; rewrite -(mulmxA M) pinv_mixed // (mulmxA _ M) mulmxKV.
Qed.

Lemma added_outer d k (B : 'M[R]_(d, k)) (v : 'cV_k) : added B (v *m v^T) = sq (B *m v).
Proof. by rewrite sq_outer trmx_mul /added !mulmxA. Qed.

Lemma pinv_column m (a : 'cV[R]_m) : sq a != 0 -> pinv a = (sq a)^-1 *: a^T.
Proof.
move=> a0; have one : (sq a)^-1 *: a^T *m a = 1%:M
  by rewrite -scalemxAl inner scale_scalar_mx mulVf.
apply: pinv_unique; split; rewrite -?(mulmxA a) ?one ?mulmx1 ?mul1mx ?trmx1 //.
by rewrite -scalemxAr trZ trmx_mul trmxK.
Qed.

(* J W = (1, 0) and J n = (0, 1). LS ignores that noise, unless the second equation is the sum. *)
Theorem lem3_invariance_printed_holds : lem3_invariance_printed R.
Proof.
pose W : 'cV[R]_3 := \col_i (0 < i)%:R; pose n : 'cV[R]_3 := \col_i (1 < i)%:R.
pose M : 'M[R]_2 := \matrix_(i, j) (j <= i)%:R.
have unit : M \in unitmx.
  suff /mulmx1_unit [] : M *m \matrix_(i, j) ((j <= i)%:R * (-1) ^+ (i - j)) = 1%:M by [].
  apply/matrixP => i j; rewrite !(mxE, big_ord_recl, big_ord0).
  by case: i j => [[|[|]]] // ? [[|[|]]] //= ?; rewrite /bump /subn /=; ring.
move/(_ _ _ W M _ unit (psd_gram n)); rewrite !added_outer.
have plain : sq (J *m W) = 1 by rewrite /sq !(dot_col, mxE, big_ord_recl, big_ord0) /=; ring.
have mixed : sq (M *m J *m W) = 2%:R by rewrite /sq !(dot_col, mxE, big_ord_recl, big_ord0) /=;
  ring.
rewrite !pinv_column ?plain ?mixed ?oner_eq0 ?pnatr_eq0 // -!scalemxAl -!(mulmxA _^T) !inner.
have -> : dot (J *m W) (J *m n) = 0 by rewrite !(dot_col, mxE, big_ord_recl, big_ord0) /=; ring.
have -> : dot (M *m J *m W) (M *m J *m n) = 1 by rewrite !(dot_col, mxE, big_ord_recl, big_ord0) /=;
  ring.
rewrite /sq !dot_col !big_ord1 !mxE /= !mulr0 mulr1 => /eqP.
by rewrite mulf_eq0 invr_eq0 pnatr_eq0.
Qed.

Lemma added_at_most d k (B : 'M[R]_(d, k)) v top S :
  is_top_direction B v top -> psd S -> added B S <= top * \tr S.
Proof.
case=> _ _ greatest pos; have sym : (B^T *m B)^T = B^T *m B by rewrite trmx_mul trmxK.
have [V [s spec]] := spectrum sym; rewrite /added -mulmxA mxtrace_mulC -mulmxA.
apply: spectrum_top (spec) _ pos => i; have [eigen one] := spectrum_eigen i spec.
apply/greatest/eigenvalueP; exists (col i V)^T; first by rewrite -sym -trmx_mul eigen trZ.
by rewrite trmx_eq0; apply: contra_eq_neq one => ->; rewrite sq0 eq_sym oner_neq0.
Qed.

Lemma top_reached d k (B : 'M[R]_(d, k)) v top : is_top_direction B v top -> sq (B *m v) = top.
Proof. by case=> one eigen _; rewrite /sq dot_mull mulmxA eigen dotZr -/(sq v) one mulr1. Qed.

Theorem thm4_optimal_holds : thm4_optimal R.
Proof.
move=> m d A v top alpha B best alpha0 S; have [one _ _] := best; split.
- exact: psdZ (psd_gram v).
- by rewrite mxtraceZ -sq_outer one mulr1.
- by rewrite -(top_reached best) -added_outer /added -scalemxAr -scalemxAl mxtraceZ mulrC.
move=> u unit; have := added_at_most best (psd_gram u).
by rewrite added_outer -sq_outer unit mulr1 (top_reached best).
Qed.

Theorem thm4_value_holds : thm4_value R.
Proof.
move=> m d A v top alpha best alpha0; have [pos tr reached _] := thm4_optimal_holds best alpha0.
split=> [|S [pS budget]]; first by exists (alpha *: (v *m v^T)); rewrite ?tr.
by apply: le_trans (added_at_most best pS) _; rewrite ler_wpmul2l // -(top_reached best) sq_ge0.
Qed.

End Noise.
