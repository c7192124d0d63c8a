#pragma once

#include <algorithm>
#include <limits>
#include <utility>

#include "cutspline/core/key_table.hpp"
#include "cutspline/domain/criterion_choice.hpp"
#include "cutspline/geometry/selection/strips.hpp"

namespace cutspline::detail {

/// The point of one strip that is nearest to another.
struct Foot {
  Index cell;
  int strip;
  Triple position;
  double distance;
};

/// The whole surface of a domain's material as strips. A cell's are made when first needed.
template <int Dim>
  requires(Dim == 3)
class SurfaceMap {
 public:
  explicit SurfaceMap(const DomainData<Dim>& domain) : domain_(domain) {
    if (!domain.cut_grid->has_sheets())
      fail("a geometry that is given by its rules has no surface to search");
    const Brick box = to_brick(domain.grid.box());
    rounding_ = 1e-5 * box.radius() + 1e9 * polyhedron::rounding_in(box);
  }

  /// The nearest first, then any that are as near up to rounding.
  [[nodiscard]] List<Foot> nearest(const Triple& x) {
    List<std::pair<double, Index>> order;
    for (Index cell = 0; cell < domain_.grid.size(); ++cell) {
      if (!surfaces_in(domain_, cell).empty())
        order.emplace_back(distance_to(to_brick(domain_.grid.cell(cell)), x), cell);
    }
    std::ranges::sort(order);
    List<Foot> feet;
    double least = std::numeric_limits<double>::infinity();
    for (const auto& [bound, cell] : order) {
      if (bound > least + rounding_) break;
      const selection::Strips& own = part(cell).surface;
      for (int t = 0; t < own.mesh.size(); ++t) {
        const Triple foot = selection::nearest_on(own.mesh.corners(t), x);
        const double distance = norm(foot - x);
        least = std::min(least, distance);
        if (distance <= least + rounding_ && own.mesh.area(t) > rounding_ * rounding_)
          feet.push_back({cell, own.strip_of[t], foot, distance});
      }
    }
    std::ranges::sort(feet, {}, &Foot::distance);
    if (feet.empty()) fail("the material has no surface near ", tuple_text(x));
    feet.erase_if([&, limit = feet[0].distance + rounding_](const Foot& foot) {
      return foot.distance > limit;
    });
    return feet;
  }

  /// Marks the strips that can be reached from one without crossing a crease.
  void flood_from(const Foot& seed) {
    const List<polyhedron::Chord> round_edges = domain_.cut_grid->blunt_round_edges();
    part(seed.cell).is_reached[seed.strip] = true;
    for (List<std::pair<Index, int>> open{{seed.cell, seed.strip}}; !open.empty();) {
      const Index cell = open.back().first;
      const selection::Strip& own = part(cell).surface.strips[open.back().second];
      const Brick reach = widened(own.bounds, rounding_ + part(cell).surface.slack);
      open.pop_back();
      ++visits_;
      const Topology& topology = domain_.topology;
      for_each_index(
          intersect(box_around(topology.cell_at(cell), 1), whole_box(topology.cell_counts)),
          [&](const Index3& index) {
            const Index next = topology.flat_cell(index);
            if (are_apart(reach, to_brick(domain_.grid.cell(next)))) return;
            Part& other = part(next);
            other.tree.for_each_near(reach, [&](int t) {
              const int strip = other.surface.strip_of[t];
              if (other.is_reached[strip] ||
                  std::exchange(other.last_visit[strip], visits_) == visits_ ||
                  !own.continues(other.surface.strips[strip], round_edges, rounding_))
                return;
              other.is_reached[strip] = true;
              open.emplace_back(next, strip);
            });
          });
    }
  }

  [[nodiscard]] bool is_reached(const Foot& foot) { return part(foot.cell).is_reached[foot.strip]; }

  /// Takes the points whose nearest strip has been reached.
  [[nodiscard]] selection::Criterion criterion() {
    struct Label {
      Triple normal;
      int piece;
      bool is_reached;
    };
    polyhedron::Mesh mesh;
    List<Label> labels;
    double slack = 0;
    for (const Index cell : made_) {
      const selection::Strips& own = part(cell).surface;
      slack = std::max(slack, own.slack);
      mesh.vertices.append(own.mesh.vertices.begin(), own.mesh.vertices.end());
      for (int t = 0; t < own.mesh.size(); ++t) {
        mesh.triangles.push_back({3 * mesh.size(), 3 * mesh.size() + 1, 3 * mesh.size() + 2});
        labels.push_back({own.normals[t], own.strips[own.strip_of[t]].piece,
                          part(cell).is_reached[own.strip_of[t]]});
      }
    }
    polyhedron::TriangleTree tree(mesh, List<int>(mesh.size()), slack + rounding_);
    auto value = [mesh = std::move(mesh), labels = std::move(labels),
                  tree = std::move(tree)](const SurfaceSample& sample) {
      const Triple& x = sample.position;
      double least = std::numeric_limits<double>::infinity();
      bool is_reached = false;
      tree.for_each_near({x, x}, [&](int t) {
        if (labels[t].piece != sample.piece ||
            dot(labels[t].normal, sample.normal) < polyhedron::smooth_cosine)
          return;
        const double distance = norm(selection::nearest_on(mesh.corners(t), x) - x);
        if (distance >= least) return;
        least = distance;
        is_reached = labels[t].is_reached;
      });
      return is_reached ? -1.0 : 1.0;
    };
    return {.tests = {{std::move(value)}}, .follows_edges = true};
  }

 private:
  struct Part {
    explicit Part(selection::Strips&& strips)
        : surface(std::move(strips)),
          tree(surface.mesh, surface.strip_of, 0),
          is_reached(surface.strips.size()),
          last_visit(surface.strips.size()) {}

    selection::Strips surface;
    polyhedron::TriangleTree tree;
    List<bool> is_reached;  // by strip
    List<Index> last_visit;
  };

  Part& part(Index cell) {
    return parts_.at(key_of(cell).data(), [&] {
      selection::Strips strips;
      for (const std::optional<Face>& face : surfaces_in(domain_, cell))
        visit_sheets(domain_, cell, face, strips);
      made_.push_back(cell);
      return Part(std::move(strips));
    });
  }

  const DomainData<Dim>& domain_;
  double rounding_;  // of the file that the surface came from, and of contact between its bodies
  Cache<Part> parts_{1};
  List<Index> made_;
  Index visits_ = 0;
};

}  // namespace cutspline::detail
