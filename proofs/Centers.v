(* The solutions, Half* and RCC2: Section IV, Propositions 1 and 3, and Theorem 1. *)

From mathcomp Require Import all_ssreflect all_algebra ring.
From Vfl Require Import Statements Algebra Projection Laws.
Set Implicit Arguments.
Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Basis.
Variables (R : rcfType) (m d r : nat) (A : 'M[R]_(m, d)) (N : 'M[R]_(d, r)).
Hypothesis basis : is_null_basis A N.

Lemma PN : P A *m N = N.
Proof. by rewrite -basis.2 -mulmxA basis.1 mulmx1. Qed.

Lemma moved_solves x u : solves A (A *m x) (ls A (A *m x) + N *m u).
Proof. by rewrite /solves mulmxDr ls_solves -PN !mulmxA AP !mul0mx addr0. Qed.

Lemma coordinates x y : solves A (A *m x) y -> y = ls A (A *m x) + N *m (N^T *m y).
Proof. by move=> <-; rewrite (mulmxA N) basis.2 -ls_residual addrC subrK. Qed.

Lemma relaxed_moved b u (q := ls A b) :
  relaxed (q + N *m u) = dot ones q - sq q + (dot ones (N *m u) - sq u).
Proof.
rewrite /relaxed sqD dotDr (sq_orthonormal _ basis.1) (dotC q) -{2}PN -mulmxA P_ls; ring.
Qed.

End Basis.

Section Theorems.
Variable R : rcfType.

Theorem exists_pinv_holds : exists_pinv R.
Proof. by move=> m d A G; split=> [/pinv_unique | ->] //; apply: pinvP. Qed.

Theorem exists_rcc2_holds : exists_rcc2 R.
Proof. by move=> m d A x; apply: feasible_nearest. Qed.

Theorem prelim_projector_holds : prelim_projector R.
Proof.
move=> m d A; have [sym idem] := P_projector A; split; rewrite ?PG ?tr_P //.
  by split=> //; apply: pinv_unique; split; rewrite !idem.
move=> N NN AN; have PN : P A *m N = N by rewrite mulmxBl mul1mx -mulmxA AN mulmx0 subr0.
have NP : N^T *m P A = N^T by rewrite -sym -trmx_mul PN.
apply/esym/subr0_eq/projector_tr0; last by rewrite traceB tr_P mxtrace_mulC NN mxtrace1 subrr.
split; first by rewrite trB sym trmx_mul trmxK.
rewrite mulmxBr (mulmxA _ N) [_ *m N]mulmxBl PN -(mulmxA N) NN mulmx1 subrr mul0mx subr0.
by rewrite mulmxBl idem -mulmxA NP.
Qed.

Theorem prelim_solution_space_holds : prelim_solution_space R.
Proof.
move=> m d r A N x y basis b q; split; split.
- by move=> Ay; exists y; rewrite -ls_residual Ay addrC subrK.
- by case=> w ->; rewrite -basis.2 -mulmxA; apply: moved_solves.
- by case=> /(coordinates basis) Ny box; exists (N^T *m y); rewrite -?Ny.
- by case=> u -> box; split=> //; apply: moved_solves.
Qed.

Theorem prelim_min_norm_holds : prelim_min_norm R.
Proof.
move=> m d A x q; split; last by have := nearest_solution 0 A x; rewrite subr0 add0r.
by rewrite -[x in LHS](subrK q) sqD ls_residual P_ls mul0rn addr0 addrC.
Qed.

Lemma same_scores m d (A : 'M[R]_(m, d)) x y (star := half_star A (A *m x)) :
  solves A (A *m x) y -> sq (y - half) = sq (y - star) + sq (star - half).
Proof. by rewrite /star => <-; apply: half_star_pythagoras. Qed.

Theorem prop1_closed_form_holds : prop1_closed_form R.
Proof.
move=> m d A x y b; rewrite -scalemxAl scalemxAr -[_ + _]/(half_star A b).
split=> [[Ay /(_ _ (half_star_solves A x))] | ->].
  by rewrite (same_scores Ay) ger_addr => /sq_same.
by split=> [|z /same_scores ->]; [apply: half_star_solves | rewrite ler_addr sq_ge0].
Qed.

Lemma relaxedE d (x : 'cV[R]_d) : relaxed x = sq (half : 'cV_d) - sq (x - half).
Proof. by rewrite sqB {3}/half dotZr (dotC x) /relaxed; field. Qed.

Lemma relaxed_ge0 d (x : 'cV[R]_d) : in_box x -> 0 <= relaxed x.
Proof.
move=> box; rewrite subr_ge0 /sq !dot_col; apply: ler_sum => i _.
by rewrite mxE; case/andP: (box i) => ? ?; apply: ler_wpmul2r.
Qed.

Lemma rcc2_gap m d (A : 'M[R]_(m, d)) b x y :
  is_rcc2 A b x -> feasible A b y -> sq (y - x) <= relaxed x - relaxed y.
Proof.
move=> near Sy; rewrite !relaxedE opprB [X in _ <= X]addrC addrA subrK ler_subr_addr.
exact: nearest_gap (@feasible_convex R d m A b) near Sy.
Qed.

Theorem rem2_nearest_to_half_holds : rem2_nearest_to_half R.
Proof.
move=> m d r A N x u basis b q.
have order w : (dot ones (N *m w) - sq w <= dot ones (N *m u) - sq u) =
               (sq (q + N *m u - half) <= sq (q + N *m w - half)).
  by rewrite -(ler_add2l (dot ones q - sq q)) -!(relaxed_moved basis) !relaxedE ler_add2l ler_opp2.
split=> [[box best] | [[_ box] least]].
  split=> [|y [/(coordinates basis) -> /best]]; last by rewrite order.
  by split=> //; apply: moved_solves.
by split=> // w inside; rewrite order least //; split=> //; apply: moved_solves.
Qed.

Theorem prop3_relaxation_holds : prop3_relaxation R.
Proof.
move=> m d r A N x u basis b q /(rem2_nearest_to_half_holds _ _ basis) near.
rewrite /= -(relaxed_moved basis); split; first split.
- by exists (q + N *m u); case: near.
- by move=> y /(rcc2_gap near)/(le_trans (sq_ge0 _)); rewrite subr_ge0.
move=> y Sy; apply: le_trans (rcc2_gap near Sy) _.
by rewrite ger_addl oppr_le0 relaxed_ge0 //; case: Sy.
Qed.

Theorem prop3_unique_feasible_holds : prop3_unique_feasible R.
Proof.
move=> m d r A N x basis /(exists_rcc2_holds A) [y near] b q.
have Ny := coordinates basis near.1.1; exists (N^T *m y); rewrite /= -Ny.
split=> [w||z]; [|exact: near.1 | exact: rcc2_gap].
split=> [/(rem2_nearest_to_half_holds _ _ basis) other | ->].
  move: (nearest_unique (@feasible_convex R d m A b) near other); rewrite {1}Ny => /addrI.
  by move/(congr1 (mulmx N^T)); rewrite !(mulmxA _ N) basis.1 !mul1mx.
by apply/(rem2_nearest_to_half_holds _ _ basis); rewrite -Ny.
Qed.

Theorem thm1_projection_holds : thm1_projection R.
Proof.
move=> m d A x y b star.
have order z : feasible A b y -> feasible A b z ->
    (sq (y - half) <= sq (z - half)) = (sq (y - star) <= sq (z - star)).
  by move=> [/same_scores -> _] [/same_scores -> _]; rewrite ler_add2r.
split; first by split=> -[Sy least]; split=> // z Sz; move: (least _ Sz); rewrite order.
case=> Sy least box; have Ss : feasible A b star by split=> //; apply: half_star_solves.
by apply: sq_same; move: (least _ Ss); rewrite order // subrr sq0.
Qed.

Theorem thm1_rcc2_le_half_star_holds : thm1_rcc2_le_half_star R.
Proof.
move=> m d A; have each x y : in_box x -> is_rcc2 A (A *m x) y ->
    sq (x - y) + sq (y - half_star A (A *m x)) <= sq (x - half_star A (A *m x)).
  move=> box /(thm1_projection_holds A x y).1 near.
  exact: nearest_gap (@feasible_convex R d m A _) near _.
split=> // L X Y given; apply/per_feature/E_le => w; have [box near] := given w.
by apply: le_trans (each _ _ box near); rewrite ler_addl sq_ge0.
Qed.

Theorem thm1_half_star_le_half_holds : thm1_half_star_le_half R.
Proof.
move=> m d A; split=> [x | L X]; first exact: half_star_pythagoras.
by apply/per_feature/E_le => w; rewrite (half_star_pythagoras A (X w)) ler_addl sq_ge0.
Qed.

End Theorems.
