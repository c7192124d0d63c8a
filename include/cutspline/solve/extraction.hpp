#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <limits>
#include <optional>
#include <vector>

#include "cutspline/assembly/pattern.hpp"
#include "cutspline/solve/dirichlet.hpp"
#include "cutspline/solve/extension.hpp"

namespace cutspline::detail {

/// The map u = E x + offset from unknowns to coefficients. Most rows of E hold a single one.
struct Extraction {
  static constexpr int fixed = -1;

  struct Share {
    int index;
    double weight;
  };

  template <int Dim>
  Extraction(const DomainData<Dim>& domain, const std::vector<FaceCondition>& given,
             int component_count)
      : topology(domain.topology), components(component_count), conditions(given) {
    if (topology.size() * components > std::numeric_limits<int>::max()) {
      fail<TooLarge>(topology.size() * components, " coefficients are too many for one machine");
    }
    const FixedValues<Dim> fixed_values(domain, given, components);
    const Extender<Dim> extender(domain);
    std::vector<Index> doubtful;
    for (Index number = 0; number < topology.size(); ++number) {
      const Box3 support = topology.support(topology.function_at(number));
      if (topology.full_cells_in(support) == 0) doubtful.push_back(number);
    }
    std::vector<std::optional<Extension>> found(doubtful.size());
    parallel_for(std::ssize(doubtful),
                 [&](Index i) { found[i] = extender(topology.function_at(doubtful[i])); });

    offset = Eigen::VectorXd::Zero(topology.size() * components);
    std::vector<const Extension*> extensions;
    for (Index number = 0, next = 0; number < topology.size(); ++number) {
      const Extension* extension = nullptr;
      if (next < std::ssize(doubtful) && doubtful[next] == number) {
        if (const std::optional<Extension>& own = found[next++]) extension = &*own;
      }
      for (int c = 0; c < components; ++c) {
        const Index row = number * components + c;
        if (const std::optional<double> value = fixed_values(number, c)) {
          offset[row] = *value;
          role.push_back(fixed);
        } else if (extension != nullptr) {
          role.push_back(fixed - 1 - static_cast<int>(extended_rows.size()));
          extended_rows.push_back(row);
          extensions.push_back(extension);
        } else {
          role.push_back(static_cast<int>(free_rows.size()));
          free_rows.push_back(row);
        }
      }
    }
    for (std::size_t k = 0; k < extensions.size(); ++k)
      add_shares(extended_rows[k], *extensions[k]);
  }

  [[nodiscard]] Index size() const { return std::ssize(free_rows); }
  [[nodiscard]] Index rows() const { return std::ssize(role); }

  /// Which of the extended rows a role below `fixed` stands for.
  [[nodiscard]] static int extended_index(int role) { return fixed - 1 - role; }

  /// u = E x
  void multiply(const double* x, double* u) const {
    for (Index row = 0; row < rows(); ++row) u[row] = role[row] >= 0 ? x[role[row]] : 0;
    for (std::size_t k = 0; k < shares.size(); ++k) {
      double sum = 0;
      for (const Share& share : shares[k]) sum += share.weight * x[share.index];
      u[extended_rows[k]] = sum;
    }
  }

  /// x = Eᵀ u
  void multiply_transposed(const double* u, double* x) const {
    for (Index i = 0; i < size(); ++i) x[i] = u[free_rows[i]];
    for (std::size_t k = 0; k < shares.size(); ++k) {
      for (const Share& share : shares[k]) x[share.index] += share.weight * u[extended_rows[k]];
    }
  }

  [[nodiscard]] Index3 function_of(Index unknown) const {
    return topology.function_at(free_rows[unknown] / components);
  }

  const Topology& topology;
  int components;
  std::vector<FaceCondition> conditions;
  std::vector<int> role;  // by row: its unknown, `fixed`, or less if it is extended
  std::vector<Index> free_rows;
  std::vector<Index> extended_rows;
  std::vector<std::vector<Share>> shares;  // by extended row: its unknowns, ascending
  Eigen::VectorXd offset;

 private:
  void add_shares(Index row, const Extension& extension) {
    std::vector<Share>& own = shares.emplace_back();
    extension.for_each_share(topology, [&](Index number, double weight) {
      const Index from = number * components + row % components;
      offset[row] += weight * offset[from];
      if (role[from] >= 0) own.push_back({role[from], weight});
    });
  }
};

}  // namespace cutspline::detail
