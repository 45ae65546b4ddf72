(* The spectral decomposition, the SVD and a basis of the null space, by deflation. *)

From mathcomp Require Import all_ssreflect all_algebra ring fingroup perm complex.
From Vfl Require Import Statements Algebra.
Set Implicit Arguments.
Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Decompositions.
Variable R : rcfType.

Lemma unit_multiple d (x : 'cV[R]_d) : x != 0 -> exists2 c, 0 < c & sq (c *: x) = 1.
Proof.
move/sq_gt0 => pos; exists (Num.sqrt (sq x))^-1; first by rewrite invr_gt0 sqrtr_gt0.
by rewrite sqZ exprVn sqr_sqrtr ?sq_ge0 // mulVf // gt_eqF.
Qed.

(* A complex eigenvector x + i y, for the eigenvalue a + i b. *)
Lemma invariant_plane d (M : 'M[R]_d.+1) : exists a b (x y : 'rV_d.+1),
  [/\ x *m M = a *: x - b *: y, y *m M = a *: y + b *: x & (x != 0) || (y != 0)].
Proof.
have [[a b] /eigenvalueP [v eigen v0]] := Theorem7' (map_mx (real_complex R) M) isT.
exists a, b, (map_mx (@complex.Re R) v), (map_mx (@complex.Im R) v).
have parts j : ((\sum_i complex.Re (v 0 i) * M i j) +i* \sum_i complex.Im (v 0 i) * M i j)%C
               = (a +i* b)%C * v 0 j.
  move/rowP/(_ j): eigen; rewrite !mxE => <-.
  elim/big_rec3: _ => // i z im re _ <-; rewrite mxE; case: (v 0 i) => p q.
  by simpc.
split; last 1 first.
- rewrite -negb_and; apply: contra v0 => /andP [/eqP/rowP re /eqP/rowP im].
  by apply/eqP/rowP => j; move: (re j) (im j); rewrite !mxE; case: (v 0 j) => p q /= -> ->.
- apply/rowP => j; rewrite !mxE; under eq_bigr do rewrite mxE.
  by case: (v 0 j) (parts j) => p q [-> _].
- apply/rowP => j; rewrite !mxE; under eq_bigr do rewrite mxE.
  by case: (v 0 j) (parts j) => p q [_ ->].
Qed.

Lemma eigenvector d (M : 'M[R]_d.+1) :
  M^T = M -> exists a (v : 'cV_d.+1), M *m v = a *: v /\ sq v = 1.
Proof.
move=> sym; have [a [b [x [y [Mx My some]]]]] := invariant_plane M; exists a.
have b0 : b = 0.
  have pos : 0 < sq x + sq y.
    by case/orP: some => /sq_gt0; [apply: ltr_paddr | apply: ltr_paddl]; apply: sq_ge0.
  have : dot (y *m M) x - dot y (x *m M) = 0.
    by rewrite /dot trmx_mul sym -mulmxA mxtrace_mulC mulmxA subrr.
  rewrite Mx My !bilinear => zero; apply: (mulIf (lt0r_neq0 pos)).
  by rewrite mul0r -zero /sq; ring.
have [z Mz z0] : exists2 z : 'rV_d.+1, z *m M = a *: z & z != 0.
  by rewrite b0 !scale0r subr0 addr0 in Mx My; case/orP: some; [exists x | exists y].
have /unit_multiple [c _ one] : z^T != 0 by rewrite trmx_eq0.
exists (c *: z^T); split=> //.
by rewrite -scalemxAr -{1}sym -trmx_mul Mz linearZ /= !scalerA mulrC.
Qed.

(* Householder's reflection. *)
Lemma reflection d (u v : 'cV[R]_d) : sq u = sq v -> exists2 H : 'M_d, orthonormal H & H *m u = v.
Proof.
move=> same; have [->|] := eqVneq u v; first by exists 1%:M; rewrite ?mul1mx //;
  apply: orthonormal1.
rewrite -subr_eq0 => /sq_gt0/lt0r_neq0; set w := u - v => w0.
exists (1%:M - (2%:R / sq w) *: (w *m w^T)).
  rewrite /orthonormal trB trmx1 trZ trmx_mul trmxK mulmxBl mul1mx mulmxBr mulmx1.
  rewrite -scalemxAl -scalemxAr mulmxA outer -scalemxAl !scalerA -scalerBl -addrA -opprD -scalerDl.
  by rewrite [X in X *: _](_ : _ = 0) ?scale0r ?subr0 // -/(sq w); field.
have twice : 2%:R * dot w u = sq w by rewrite sqB -same !bilinear (dotC v) /sq; ring.
by rewrite mulmxBl mul1mx -scalemxAl outer scalerA mulrAC twice divff // scale1r opprB addrC subrK.
Qed.

Definition first d : 'cV[R]_(1 + d) := col_mx 1%:M 0.

Lemma from_first d (v : 'cV[R]_(1 + d)) : sq v = 1 -> exists2 H :
  'M_(1 + d), orthonormal H & H *m first d = v.
Proof.
move=> one; apply: reflection.
by rewrite one /sq /dot tr_col_mx mul_row_col mulmx0 addr0 mulmx1 trmx1 mxtrace1.
Qed.

Lemma deflate d (M U V : 'M[R]_(1 + d)) s : orthonormal U -> orthonormal V ->
  M *m (V *m first d) = s *: (U *m first d) -> M^T *m (U *m first d) = s *: (V *m first d) ->
  M = U *m block_mx s%:M 0 0 (drsubmx (U^T *m M *m V)) *m V^T.
Proof.
move=> UU VV right left; set B := U^T *m M *m V.
have column (C : 'M_(1 + d)) : C *m first d = s *: first d -> ulsubmx C = s%:M /\ dlsubmx C = 0.
  rewrite -{1}[C]submxK mul_block_col !mulmx0 !addr0 !mulmx1 scale_col_mx scaler0 scalemx1.
  by move/eq_col_mx.
have [|ul dl] := column B; first by rewrite -!mulmxA right -scalemxAr mulmxA UU mul1mx.
have [|_] := column B^T; first by rewrite !trmx_mul trmxK -!mulmxA left -scalemxAr mulmxA VV mul1mx.
rewrite -trmx_ursub => /eqP; rewrite trmx_eq0 => /eqP ur.
have -> : block_mx s%:M 0 0 (drsubmx B) = B by rewrite -[RHS]submxK ul ur dl.
rewrite !mulmxA.
by rewrite (mulmx1C UU) mul1mx -mulmxA (mulmx1C VV) mulmx1.
Qed.

Definition lifted d (U : 'M[R]_d) : 'M_(1 + d) := block_mx 1%:M 0 0 U.

Lemma lifted_orthonormal d (U : 'M[R]_d) : orthonormal U -> orthonormal (lifted U).
Proof.
move=> UU; rewrite /orthonormal tr_block_mx mulmx_block !trmx0 trmx1.
by rewrite !(mulmx0, mul0mx, mulmx1, addr0, add0r) UU -scalar_mx_block.
Qed.

Lemma inflate d (U V : 'M[R]_(1 + d)) (U' V' : 'M_d) a s :
  U *m block_mx a%:M 0 0 (U' *m diag_mx s *m V'^T) *m V^T =
  U *m lifted U' *m diag_mx (row_mx (const_mx a) s) *m (V *m lifted V')^T.
Proof.
rewrite trmx_mul !mulmxA -!(mulmxA U); congr (_ *m (_ *m _)).
rewrite diag_mx_row diag_const_mx tr_block_mx !trmx0 trmx1 !mulmx_block.
by rewrite !(mulmx0, mul0mx, mulmx1, mul1mx, addr0, add0r).
Qed.

Lemma diagonalize d (M : 'M[R]_d) : M^T = M -> 
  exists (V : 'M_d) s, orthonormal V /\ M = V *m diag_mx s *m V^T.
Proof.
elim: d M => [|d IH] M sym.
  by exists 1%:M, 0; split; [apply: orthonormal1 | apply/matrixP => -[]].
have [a [v [Mv /from_first [H HH Hv]]]] := eigenvector sym; rewrite -Hv in Mv.
have := deflate HH HH Mv; rewrite sym => /(_ Mv); set M' := drsubmx _ => split_off.
have [|V [s [VV rest]]] := IH M'; first by rewrite trmx_drsub !trmx_mul trmxK sym mulmxA.
exists (H *m lifted V), (row_mx (const_mx a) s : 'rV_(1 + d)).
by split; [apply/orthonormal_mul/lifted_orthonormal | rewrite -inflate -rest].
Qed.

Lemma spectrum d (M : 'M[R]_d) : M^T = M -> exists V s, is_spectrum M V s.
Proof.
case/diagonalize => V [s [VV ->]]; pose before i j := s 0 j <= s 0 i.
have /tuple_permP [p sorted_p] :
  perm_eq (sort before (enum 'I_d)) (ord_tuple d) by rewrite perm_sort.
exists (col_perm p V), (col_perm p s); split.
- rewrite col_permE; apply: orthonormal_mul VV _.
  by rewrite /orthonormal tr_perm_mx -perm_mxM mulVg perm_mx1.
- apply/matrixP => i j; rewrite !mul_mx_diag !mxE (reindex_inj (@perm_inj _ p)).
  by apply: eq_bigr => l _; rewrite !mxE.
move=> i j ij; rewrite !mxE.
have trans : transitive before by move=> ? ? ? /[swap]; apply: le_trans.
have := sort_sorted (fun i j => le_total (s 0 j) (s 0 i)) (enum 'I_d).
move/(sorted_leq_nth trans (fun i => lexx (s 0 i)) i)/(_ i j).
by rewrite sorted_p !inE size_tuple !nth_mktuple !tnth_ord_tuple; apply.
Qed.

Lemma singular_pair d (M : 'M[R]_d.+1) : exists s (u v : 'cV_d.+1),
  [/\ 0 <= s, sq u = 1, sq v = 1, M *m v = s *: u & M^T *m u = s *: v].
Proof.
have [|a [v [Mv one]]] := @eigenvector _ (M^T *m M); first by rewrite trmx_mul trmxK.
have [zero | /unit_multiple [c c0 unit]] := eqVneq (M *m v) 0.
  have /det0P [u] : \det M == 0.
    rewrite -det_tr; apply/det0P; exists v^T; last by rewrite -trmx_mul zero trmx0.
    by rewrite trmx_eq0; apply: contra_eq_neq one => ->; rewrite sq0 eq_sym oner_neq0.
  rewrite -trmx_eq0 => /unit_multiple [c _ unit] uM; exists 0, (c *: u^T), v.
  by rewrite !scale0r -scalemxAr -trmx_mul uM trmx0 scaler0.
exists c^-1, (c *: (M *m v)), v; split; rewrite ?invr_ge0 ?ltW ?scalerK ?gt_eqF //.
rewrite -scalemxAr mulmxA Mv scalerA; congr (_ *: _); apply: (mulfI (lt0r_neq0 c0)).
by rewrite divff ?gt_eqF // -unit sqZ /sq dot_mull mulmxA Mv dotZr -/(sq v) one; ring.
Qed.

Lemma svd d (M : 'M[R]_d) : exists U s V, is_svd M U s V.
Proof.
elim: d M => [|d IH] M.
  by exists 1%:M, 0, 1%:M; split; try apply/matrixP; case.
have [a [u [v [a0 /from_first [U UU <-] /from_first [V VV <-] right left]]]] := singular_pair M.
have := deflate UU VV right left; set M' := drsubmx _ => split_off.
have [U' [s [V' [UU' VV' rest s0]]]] := IH M'.
exists (U *m lifted U'), (row_mx (const_mx a) s : 'rV_(1 + d)), (V *m lifted V').
split; try exact/orthonormal_mul/lifted_orthonormal; first by rewrite -inflate -rest.
by move=> i; rewrite mxE; case: split => j; rewrite ?mxE.
Qed.

Lemma range_basis d r (M : 'M[R]_d) : projector M -> \tr M = r%:R ->
  exists N : 'M_(d, r), orthonormal N /\ N *m N^T = M.
Proof.
elim: r M => [|r IH] M proj tr.
  by exists 0; rewrite (projector_tr0 proj tr) mul0mx; split=> //; apply/matrixP => -[].
have [sym idem] := proj; have [v [Mv one]] : exists v : 'cV_d, M *m v = v /\ sq v = 1.
  have /matrix0Pn [i [j]] : M != 0 by apply: contra_eq_neq tr => ->;
    rewrite mxtrace0 eq_sym pnatr_eq0.
  rewrite entry => ij; have /unit_multiple [c _ one] : M *m delta_mx j 0 != 0 :> 'cV_d.
    by apply: contra_neq ij => ->; rewrite dot0r.
  by exists (c *: (M *m delta_mx j 0)); rewrite -scalemxAr mulmxA idem.
have vM : v^T *m M = v^T by rewrite -{1}sym -trmx_mul Mv.
have vv : v^T *m v = 1%:M by rewrite inner -/(sq v) one.
have across : (M - v *m v^T) *m v = 0 by rewrite mulmxBl Mv -mulmxA vv mulmx1 subrr.
have [||N [NN rest]] := IH (M - v *m v^T).
- split; first by rewrite linearB /= sym trmx_mul trmxK.
  by rewrite mulmxBr mulmxA across mul0mx subr0 mulmxBl idem -mulmxA vM.
- by rewrite linearB /= tr -sq_outer one mulrSr addrK.
have Nv : N^T *m v = 0 by rewrite -[N^T]mul1mx -NN -(mulmxA N^T) rest -mulmxA across mulmx0.
have vN : v^T *m N = 0 by rewrite -[N]trmxK -trmx_mul Nv trmx0.
suff : orthonormal (row_mx v N) /\ row_mx v N *m (row_mx v N)^T = M by exists (row_mx v N).
rewrite /orthonormal tr_row_mx mul_col_row mul_row_col vv Nv vN NN rest -scalar_mx_block.
by rewrite addrC subrK.
Qed.

Lemma spectrum_trace d (M : 'M[R]_d) V s B : is_spectrum M V s ->
  \tr (B *m M) = \sum_i (V^T *m B *m V) i i * s 0 i.
Proof.
case=> _ -> _; rewrite mulmxA mxtrace_mulC !mulmxA mul_mx_diag.
by apply: eq_bigr => i _; rewrite mxE.
Qed.

Lemma spectrum_eigen d (M : 'M[R]_d) V s i : is_spectrum M V s ->
  M *m col i V = s 0 i *: col i V /\ sq (col i V) = 1.
Proof.
case=> VV -> _; rewrite colE; split;
  last by rewrite sq_orthonormal // /sq -[X in dot _ X]mul1mx -entry mxE eqxx.
rewrite mulmxA -(mulmxA _ V^T) VV mulmx1 -!colE mul_mx_diag.
by apply/colP => j; rewrite !mxE mulrC.
Qed.

Lemma spectrum_top d (M : 'M[R]_d) V s c S : is_spectrum M V s -> (forall i, s 0 i <= c) -> psd S ->
  \tr (S *m M) <= c * \tr S.
Proof.
move=> spec below pos; rewrite (spectrum_trace _ spec); have [VV _ _] := spec.
have <- : \tr (V^T *m S *m V) = \tr S by rewrite mxtrace_mulC mulmxA (mulmx1C VV) mul1mx.
rewrite mulr_sumr; apply: ler_sum => i _; rewrite mulrC ler_wpmul2r //.
by apply: psd_diag; rewrite -{2}[V]trmxK; apply: psd_conj.
Qed.

Theorem exists_svd_holds : exists_svd R.
Proof. exact: svd. Qed.

Theorem exists_null_basis_holds : exists_null_basis R.
Proof. by move=> m d A; apply: range_basis (P_projector A) (tr_P A). Qed.

Theorem exists_top_direction_holds : exists_top_direction R.
Proof.
move=> d k B; have [|V [s spec]] := @spectrum _ (B^T *m B); first by rewrite trmx_mul trmxK.
have [eigen one] := spectrum_eigen 0 spec; exists (col 0 V), (s 0 0).
split=> // t /eigenvalueP [x Bx /sq_gt0 pos]; rewrite -(ler_pmul2r pos) {2}/sq /dot.
apply: le_trans (spectrum_top spec _ _); first by rewrite -mulmxA Bx -scalemxAr mxtraceZ.
  by case: spec => _ _ sorted i; apply: sorted.
by rewrite -{2}[x]trmxK; apply: psd_gram.
Qed.

End Decompositions.
