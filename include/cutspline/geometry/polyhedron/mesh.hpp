#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/core/memory.hpp"
#include "cutspline/core/types.hpp"
#include "cutspline/geometry/polyhedron/facets.hpp"
#include "cutspline/geometry/triple.hpp"

/// The engine behind `TriangleSurface`.
namespace cutspline::detail::polyhedron {

using Triangle = std::array<int, 3>;
using Corners = std::array<Triple, 3>;

/// Keeps the number of any corner, 3 · triangle + k, within an int.
inline constexpr Index max_triangles = 100'000'000;

/// Throws `TooLarge` unless there is room to read and repair so many triangles.
inline void require_memory_for(Index triangles) {
  const double bytes = 300 * static_cast<double>(triangles);
  if (bytes < 64e6 || bytes <= available_memory()) return;
  fail<TooLarge>("a surface of ", triangles, " triangles needs ", gibibytes(bytes),
                 " GiB of memory and ", gibibytes(available_memory()),
                 " GiB are available: export it with a coarser tolerance");
}

/// The normal by the right-hand rule, as long as the triangle's area.
[[nodiscard]] inline Triple area_normal(const Corners& c) {
  return 0.5 * cross(c[1] - c[0], c[2] - c[0]);
}

[[nodiscard]] inline Triple centroid(const Corners& c) { return (c[0] + c[1] + c[2]) / 3; }

[[nodiscard]] inline Brick empty_box() {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  return {all_entries(infinity), all_entries(-infinity)};
}

inline void include(Brick& box, const Triple& point) {
  for (int d = 0; d < 3; ++d) {
    box.lower[d] = std::min(box.lower[d], point[d]);
    box.upper[d] = std::max(box.upper[d], point[d]);
  }
}

[[nodiscard]] inline Brick bounds_of(std::span<const Triple> points) {
  Brick box = empty_box();
  for (const Triple& point : points) include(box, point);
  return box;
}

[[nodiscard]] inline double diagonal(const Brick& box) { return norm(box.upper - box.lower); }

/// The spacing of doubles at the box's largest coordinate, or up to twice that.
[[nodiscard]] inline double rounding_in(const Brick& box) {
  return std::numeric_limits<double>::epsilon() *
         std::max(max_entry(abs_entries(box.lower)), max_entry(abs_entries(box.upper)));
}

/// How much of a triangle is boundary of the material.
enum class Exposure : std::uint8_t {
  whole,
  met,      // all of it, though others cross it or lie on it
  in_part,  // its parts in `Mesh::exposed`, if it has any
  buried    // none, and it meets no other
};

/// Once repaired, every edge is run through as often in one direction as in the other, and there is
/// material where the winding number is positive. Triangles without area stay where that needs
/// them.
struct Mesh {
  List<Triple> vertices;
  List<Triangle> triangles;
  List<int> planes = {};         // by triangle: a label shared by coplanar neighbours
  List<int> mates = {};          // by corner: see `EdgeTable::mates`
  List<Exposure> exposure = {};  // by triangle; empty if all are whole
  Facets exposed = {};
  double contact = 0;  // bodies this close touch

  [[nodiscard]] int size() const { return static_cast<int>(triangles.size()); }

  [[nodiscard]] Corners corners(int t) const {
    return {vertices[triangles[t][0]], vertices[triangles[t][1]], vertices[triangles[t][2]]};
  }

  [[nodiscard]] bool overlaps() const { return !exposure.empty(); }
  [[nodiscard]] bool is_boundary(int t) const {
    return !overlaps() || exposure[t] <= Exposure::met;
  }

  [[nodiscard]] bool meets_others(int t) const {
    return overlaps() && (exposure[t] == Exposure::met || exposure[t] == Exposure::in_part);
  }

  /// Whether each has void before it and one body behind it, all over.
  [[nodiscard]] bool bound_alone(const List<int>& some) const {
    return !overlaps() ||
           std::ranges::all_of(some, [&](int t) { return exposure[t] == Exposure::whole; });
  }

  [[nodiscard]] double area(int t) const { return norm(area_normal(corners(t))); }

  [[nodiscard]] double area() const {
    double sum = 0;
    for (int t = 0; t < size(); ++t) sum += area(t);
    return sum;
  }

  /// What a closed set of the triangles encloses.
  [[nodiscard]] double volume(std::span<const int> shell) const {
    const Triple& origin = vertices[triangles[shell[0]][0]];
    double sum = 0;
    for (const int t : shell)
      sum += dot(area_normal(corners(t)), vertices[triangles[t][0]] - origin);
    return sum / 3;
  }
};

/// The triangles at each edge of a mesh, as it was when the table was made.
class EdgeTable {
 public:
  /// A triangle's side from its corner k to corner k + 1.
  struct Use {
    int high;    // the larger of the edge's two vertex numbers
    int corner;  // 3 · triangle + k
  };

  explicit EdgeTable(const Mesh& mesh)
      : first_(mesh.vertices.size() + 2), uses_(3 * mesh.triangles.size()) {
    for (const Triangle& t : mesh.triangles) {
      for (int k = 0; k < 3; ++k) ++first_[std::min(t[k], t[(k + 1) % 3]) + 2];
    }
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    for (int corner = 0; corner < 3 * mesh.size(); ++corner) {
      const Triangle& t = mesh.triangles[corner / 3];
      const auto [low, high] = std::minmax(t[corner % 3], t[(corner + 1) % 3]);
      uses_[first_[low + 1]++] = {high, corner};
    }
    first_.pop_back();
    for (std::size_t low = 0; low + 1 < first_.size(); ++low) {
      std::sort(uses_.begin() + first_[low], uses_.begin() + first_[low + 1], [](Use a, Use b) {
        return a.high != b.high ? a.high < b.high : a.corner < b.corner;
      });
    }
  }

  /// Calls visit(low vertex, high vertex, uses) for every edge.
  template <class Visit>
  void for_each(Visit&& visit) const {
    for (int low = 0; low + 1 < std::ssize(first_); ++low) {
      for (int begin = first_[low], end = begin; begin < first_[low + 1]; begin = end) {
        while (end < first_[low + 1] && uses_[end].high == uses_[begin].high) ++end;
        visit(low, uses_[begin].high, std::span<const Use>(&uses_[begin], end - begin));
      }
    }
  }

  /// By corner: the corner across its side, or -1 unless exactly two triangles meet there.
  [[nodiscard]] List<int> mates() const {
    List<int> result(uses_.size(), -1);
    for_each([&](int, int, std::span<const Use> uses) {
      if (uses.size() != 2) return;
      result[uses[0].corner] = uses[1].corner;
      result[uses[1].corner] = uses[0].corner;
    });
    return result;
  }

 private:
  List<int> first_;
  List<Use> uses_;
};

/// Groups of triangles.
struct Groups {
  List<int> label;    // by triangle
  List<int> members;  // group after group
  List<int> first{0};

  [[nodiscard]] int size() const { return static_cast<int>(first.size()) - 1; }
  [[nodiscard]] std::span<const int> operator[](int group) const {
    return {members.data() + first[group], members.data() + first[group + 1]};
  }
};

/// Each group lists its triangles in ascending order.
[[nodiscard]] inline Groups groups_by(List<int> labels, int count) {
  Groups groups{std::move(labels), {}, List<int>(count + 2)};
  for (const int label : groups.label) ++groups.first[label + 2];
  std::partial_sum(groups.first.begin(), groups.first.end(), groups.first.begin());
  groups.members.resize(groups.label.size());
  for (int t = 0; t < std::ssize(groups.label); ++t)
    groups.members[groups.first[groups.label[t] + 1]++] = t;
  groups.first.pop_back();
  return groups;
}

/// Grows groups across the edges in `mates` for which joins(seed triangle, corner, its mate) holds.
template <class Joins>
[[nodiscard]] Groups grow_groups(const List<int>& mates, Joins&& joins) {
  Groups groups;
  groups.label.assign(mates.size() / 3, -1);
  groups.members.reserve(groups.label.size());
  for (int seed = 0; seed < std::ssize(groups.label); ++seed) {
    if (groups.label[seed] >= 0) continue;
    groups.label[seed] = groups.size();
    groups.members.push_inline(seed);
    for (std::size_t i = groups.first.back(); i < groups.members.size(); ++i) {
      for (int k = 0; k < 3; ++k) {
        const int corner = 3 * groups.members[i] + k;
        const int mate = mates[corner];
        if (mate < 0 || groups.label[mate / 3] >= 0 || !joins(seed, corner, mate)) continue;
        groups.label[mate / 3] = groups.size();
        groups.members.push_inline(mate / 3);
      }
    }
    groups.first.push_back(static_cast<int>(groups.members.size()));
  }
  return groups;
}

}  // namespace cutspline::detail::polyhedron
