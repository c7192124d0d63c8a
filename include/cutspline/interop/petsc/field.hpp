#pragma once

#include <concepts>
#include <filesystem>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/interop/petsc/local_coefficients.hpp"
#include "cutspline/interop/petsc/vectors.hpp"
#include "cutspline/io/vtu.hpp"
#include "cutspline/solve/integrate.hpp"

namespace cutspline {
namespace detail::distributed {

inline void check_pvtu_name(const std::filesystem::path& path) {
  if (path.extension() == ".pvtu") return;
  fail<FileError>("cannot write '", path.string(), "': the name of a set of pieces ends in .pvtu");
}

}  // namespace detail::distributed

namespace petsc {

/// A spline of which each rank holds the part on its own cells. Copies share their data.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Field {
 public:
  /// As for `cutspline::Field`.
  using Value = typename cutspline::Field<Dim, Components>::Value;
  /// As for `cutspline::Field`.
  using Gradient = typename cutspline::Field<Dim, Components>::Gradient;

  /// The field with the coefficients E · unknowns + offset, from a solution of a `System`.
  Field(Constraints<Dim, Components> constraints, Vec unknowns)
      : constraints_(std::move(constraints)) {
    namespace distributed = detail::distributed;
    const distributed::Layout& layout = constraints_.detail_layout();
    std::shared_ptr<distributed::LocalCoefficients> local;
    collectively(layout.comm, [&] {
      PetscInt size = 0;
      distributed::check(VecGetLocalSize(unknowns, &size));
      if (size != layout.blocks().size() * Components) {
        detail::fail("the vector has ", size, " entries on this rank where the constraints have ",
                     layout.blocks().size() * Components, ": it must come from their system");
      }
      local = std::make_shared<distributed::LocalCoefficients>(layout);
    });
    const std::vector<double> values = distributed::fetch(unknowns, local->blocks, Components);
    collectively(layout.comm, [&] { local->expand(layout.numbering, values); });
    local_ = std::move(local);
  }

  /// The value at x. Local: it throws `InvalidArgument` away from this rank's cells.
  [[nodiscard]] Value operator()(const Point<Dim>& x) const { return Serial::detail_value(jet(x)); }

  /// The gradient at x, likewise.
  [[nodiscard]] Gradient gradient(const Point<Dim>& x) const { return detail_gradient(jet(x), x); }

  /// Where it lives. Local.
  [[nodiscard]] const Domain<Dim>& domain() const { return constraints_.domain(); }

  /// \cond
  [[nodiscard]] MPI_Comm detail_comm() const { return constraints_.detail_layout().comm; }
  [[nodiscard]] const auto& detail_local() const { return *local_; }

  [[nodiscard]] Gradient detail_gradient(const detail::Jet<Components>& at,
                                         const Point<Dim>& x) const {
    const detail::DomainData<Dim>& data = domain().detail_data();
    Matrix<Components, Dim> slopes = at.template rightCols<Dim>();
    if (data.is_mapped()) slopes *= detail::metric_at(data.map, x).inverse;
    return Eigen::Map<const Gradient>(slopes.data());
  }
  /// \endcond

 private:
  using Serial = cutspline::Field<Dim, Components>;

  [[nodiscard]] detail::Jet<Components> jet(const Point<Dim>& x) const {
    const detail::Topology& topology = domain().detail_data().topology;
    detail::SegmentEvaluator<Dim, Components> spline;
    spline.start(topology, topology.flat_cell(detail::material_cell_at(topology, x)), *local_);
    spline.move_to(x, 0, x);
    return spline.at(x[0]);
  }

  Constraints<Dim, Components> constraints_;
  std::shared_ptr<const detail::distributed::LocalCoefficients> local_;
};

/// ∫ f(x, u(x), ∇u(x)) over all the material, as by `cutspline::integrate`. Every rank gets it.
template <int Dim, int Components, FieldIntegrand<Dim, Components> Callable>
[[nodiscard]] auto integrate(const Field<Dim, Components>& u, const Callable& f) {
  using Sum = detail::FieldSum<Callable, Dim, Components>;
  Sum sum = detail::zero<Sum>();
  collectively(u.detail_comm(), [&] {
    sum = detail::integrate_jets<Sum, Components>(
        u.domain().detail_data(), u.detail_local().cells, u.detail_local(),
        [&](const Point<Dim>& x, const detail::Jet<Components>& jet) -> Sum {
          return f(x, cutspline::Field<Dim, Components>::detail_value(jet),
                   u.detail_gradient(jet, x));
        });
  });
  detail::distributed::check_mpi(MPI_Allreduce(MPI_IN_PLACE, &detail::entry(sum, 0),
                                               detail::entry_count(sum), MPI_DOUBLE, MPI_SUM,
                                               u.detail_comm()));
  return sum;
}

/// Writes the domain of `u` with `fields`, as `write_vtu` does: each rank writes its cells to
/// NAME_RANK.vtu, and `path`, NAME.pvtu, joins them. All ranks must see the same folder.
template <int Dim, int Components>
  requires Dimension<Dim>
void write_pvtu(const std::filesystem::path& path, const Field<Dim, Components>& u,
                const std::vector<VtuField<Dim>>& fields, VtuOptions options = {}) {
  namespace distributed = detail::distributed;
  distributed::check_pvtu_name(path);
  std::vector<std::string> pieces(distributed::size_of(u.detail_comm()));
  for (std::size_t rank = 0; rank < pieces.size(); ++rank) {
    pieces[rank] = detail::text(path.stem().string(), "_", rank, ".vtu");
  }
  const int rank = distributed::rank_in(u.detail_comm());
  collectively(u.detail_comm(), [&] {
    detail::write_vtu_piece(path.parent_path() / pieces[rank], u.domain(), u.detail_local().cells,
                            fields, options);
  });
  collectively(u.detail_comm(), [&] {
    if (rank == 0) detail::write_pvtu(path, pieces, fields);
  });
}

}  // namespace petsc
}  // namespace cutspline
