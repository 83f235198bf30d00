#pragma once

#include "model/types.h"

// Eigen's decompositions compile slowly, so each is instantiated once, behind a plain function.
namespace mimocal {

// Of a Hermitian matrix given by its lower triangle, in place; eigenvalues descending.
void hermitian_eigen(CMatrix& matrix_to_vectors, Vector& values);

// Of any square matrix, in place; eigenvectors of unit length.
void general_eigen(CMatrix& matrix_to_vectors, CVector& values);

// x with matrix * x = rhs, for a Hermitian matrix that is positive or nearly so.
CMatrix solve_hermitian(const CMatrix& matrix, const CMatrix& rhs);

// Replaces the lower triangle by its Cholesky factor. False if it is not positive definite.
bool cholesky(Matrix& matrix);
void cholesky_solve(const Matrix& factor, Eigen::Ref<Vector> rhs);
void cholesky_inverse(const Matrix& factor, Matrix& inverse);

// Gram-Schmidt in place: columns = result * triangle. A dependent column becomes zero, with 1 on
// the triangle's diagonal. `passes` = 2 keeps very ill-conditioned columns orthogonal.
void orthonormalize(CMatrix& columns, CMatrix& triangle, double dependent, int passes);

}  // namespace mimocal
