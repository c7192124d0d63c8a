#pragma once

#include <concepts>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/fields/integrate.hpp"
#include "cutspline/interop/petsc/local_coefficients.hpp"
#include "cutspline/interop/petsc/origins.hpp"
#include "cutspline/interop/petsc/vectors.hpp"
#include "cutspline/io/output_file.hpp"
#include "cutspline/io/vtu.hpp"

namespace cutspline {
namespace detail::distributed {

inline void check_pvtu_name(const std::filesystem::path& path) {
  if (path.extension() != ".pvtu")
    fail<FileError>("cannot write '", path.string(),
                    "': the name of a set of pieces ends in .pvtu");
  vtu::check_name("a set of pieces", path.filename().string());
}

/// What a rank holds of a field, beside its coefficients.
struct FieldShare {
  MPI_Comm comm;
  std::shared_ptr<const LocalCoefficients> local;
};

[[nodiscard]] inline FieldShare share_for(const Layout& layout, Vec unknowns) {
  FieldShare share{layout.comm, {}};
  petsc::collectively(layout.comm, [&] {
    const Index needed = layout.blocks().size() * layout.numbering.components;
    PetscInt size = 0;
    check(VecGetLocalSize(unknowns, &size));
    if (size != needed) {
      fail("the vector has ", size, " entries on this rank where the constraints have ", needed,
           ": it must come from their system");
    }
    share.local = std::make_shared<const LocalCoefficients>(layout);
  });
  return share;
}

template <int Dim>
[[nodiscard]] SplineData<Dim> spline_of(const Domain<Dim>& domain, const Layout& layout,
                                        const FieldShare& share, Vec unknowns) {
  check_origin_of(layout.comm, "the vector", unknowns, domain);
  SplineData<Dim> spline{
      domain, layout.numbering.components, {}, [local = share.local](Index number) {
        return local->place(number);
      }};
  const std::vector<double> values = fetch(unknowns, share.local->blocks, spline.components);
  petsc::collectively(layout.comm,
                      [&] { spline.coefficients = share.local->expand(layout.numbering, values); });
  return spline;
}

}  // namespace detail::distributed

namespace petsc {

/// A spline of which each rank holds the part on its own cells. Its members are local: they throw
/// `InvalidArgument` at a point away from this rank's cells.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Field : public BasicField<Dim, Components> {
 public:
  /// The field with the coefficients E · unknowns + offset, from a solution of a `System`.
  Field(const Constraints<Dim, Components>& constraints, Vec unknowns)
      : Field(constraints, unknowns,
              detail::distributed::share_for(detail::data_of(constraints), unknowns)) {}

 private:
  Field(const Constraints<Dim, Components>& constraints, Vec unknowns,
        const detail::distributed::FieldShare& share)
      : BasicField<Dim, Components>(detail::distributed::spline_of(
            constraints.domain(), detail::data_of(constraints), share, unknowns)),
        share_(share) {}

  friend detail::Access;
  [[nodiscard]] const detail::distributed::FieldShare& data() const { return share_; }

  detail::distributed::FieldShare share_;
};

/// ∫ f(x, u(x), ∇u(x)) over all the material, as by `cutspline::integrate`. Every rank gets it.
template <int Dim, int Components, FieldIntegrand<Dim, Components> Callable>
[[nodiscard]] auto integrate(const Field<Dim, Components>& u, const Callable& f) {
  const detail::distributed::FieldShare& share = detail::data_of(u);
  decltype(detail::integrate_over(nullptr, u, f)) sum;
  collectively(share.comm, [&] { sum = detail::integrate_over(&share.local->cells, u, f); });
  const std::span<double> entries = detail::entries_of(sum);
  detail::distributed::check_mpi(MPI_Allreduce(MPI_IN_PLACE, entries.data(),
                                               static_cast<int>(entries.size()), MPI_DOUBLE,
                                               MPI_SUM, share.comm));
  return sum;
}

/// Throws now the `FileError` that `write_pvtu` would throw after a long computation. Local.
inline void check_pvtu_writable(const std::filesystem::path& path) {
  detail::distributed::check_pvtu_name(path);
  check_writable(path);
}

/// Writes the domain of `u` with `fields`, as `write_vtu` does: each rank writes its cells to
/// NAME_RANK.vtu, and `path`, NAME.pvtu, joins them. All ranks must see the same folder.
template <int Dim, int Components>
  requires Dimension<Dim>
void write_pvtu(const std::filesystem::path& path, const Field<Dim, Components>& u,
                const std::vector<VtuField<Dim>>& fields, VtuOptions options = {}) {
  namespace distributed = detail::distributed;
  const distributed::FieldShare& share = detail::data_of(u);
  distributed::check_pvtu_name(path);
  std::vector<std::string> pieces(distributed::size_of(share.comm));
  for (std::size_t rank = 0; rank < pieces.size(); ++rank) {
    pieces[rank] = detail::text(path.stem().string(), "_", rank, ".vtu");
  }
  const int rank = distributed::rank_in(share.comm);
  collectively(share.comm, [&] {
    detail::write_vtu_piece(path.parent_path() / pieces[rank], u.domain(), share.local->cells,
                            fields, options);
  });
  collectively(share.comm, [&] {
    if (rank == 0) detail::write_pvtu(path, pieces, fields);
  });
}

}  // namespace petsc
}  // namespace cutspline
