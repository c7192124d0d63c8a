#pragma once

#include <exception>
#include <vector>

#include "cutspline/core/callback.hpp"
#include "cutspline/interop/petsc/vectors.hpp"

namespace cutspline::detail::distributed {

/// A preconditioner in which each rank solves on some blocks of the unknowns, its own or not, and
/// the results are added up.
class LocalSolves {
 public:
  /// `solve` works in place, on the values of `blocks`.
  LocalSolves(Mat matrix, int width, const std::vector<PetscInt>& blocks,
              const Callback<void(Values&)>& solve)
      : solve_(solve) {
    const auto count = static_cast<PetscInt>(blocks.size());
    Owned<IS> wanted;
    check(ISCreateBlock(PETSC_COMM_SELF, width, count, blocks.data(), PETSC_COPY_VALUES,
                        wanted.out()));
    check(VecCreateSeq(PETSC_COMM_SELF, count * width, local_.out()));
    check(VecScatterCreate(vector_for(matrix), wanted, local_, nullptr, scatter_.out()));
  }

  /// Makes `shell` this preconditioner. This object must outlive its use.
  void attach(PC shell, const char* name) {
    check(PCSetType(shell, PCSHELL));
    check(PCShellSetName(shell, name));
    check(PCShellSetContext(shell, this));
    check(PCShellSetApply(shell, [](PC own, Vec r, Vec z) -> PetscErrorCode {
      try {
        LocalSolves* self = nullptr;
        check(PCShellGetContext(own, static_cast<void*>(&self)));
        self->apply(r, z);
        return PetscErrorCode{};
      } catch (const std::exception&) {
        return PETSC_ERR_LIB;
      }
    }));
  }

 private:
  void apply(Vec r, Vec z) const {
    check(VecScatterBegin(scatter_, r, local_, INSERT_VALUES, SCATTER_FORWARD));
    check(VecScatterEnd(scatter_, r, local_, INSERT_VALUES, SCATTER_FORWARD));
    Values values = values_of(local_);
    solve_(values);
    set_values(local_, values);
    check(VecSet(z, 0));
    check(VecScatterBegin(scatter_, local_, z, ADD_VALUES, SCATTER_REVERSE));
    check(VecScatterEnd(scatter_, local_, z, ADD_VALUES, SCATTER_REVERSE));
  }

  Callback<void(Values&)> solve_;
  Owned<Vec> local_;
  Owned<VecScatter> scatter_;
};

}  // namespace cutspline::detail::distributed
