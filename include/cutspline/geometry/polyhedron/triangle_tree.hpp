#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/mesh.hpp"

namespace cutspline::detail::polyhedron {

/// Nested boxes around a mesh's triangles, each widened by a margin.
class TriangleTree {
 public:
  /// `labels` are by triangle and not negative.
  TriangleTree(const Mesh& mesh, const List<int>& labels, double margin)
      : items_(mesh.triangles.size()) {
    for (int t = 0; t < mesh.size(); ++t) {
      const Brick box = bounds_of(mesh.corners(t));
      items_[t] = {widened(box, margin), t, labels[t]};
    }
    nodes_.reserve(items_.size());
    if (mesh.size() > 0) build(0, mesh.size());
  }

  /// Calls visit(triangle) for those whose box the ray meets. No component of `direction` is zero.
  template <class Visit>
  void for_each_on_ray(const Triple& origin, const Triple& direction, Visit&& visit) const {
    const Triple inverse = invert_entries(direction);
    auto meets = [&](const Brick& box) {
      const Triple a = multiply_entries(box.lower - origin, inverse);
      const Triple b = multiply_entries(box.upper - origin, inverse);
      return std::max(max_entry(min_entries(a, b)), 0.0) <= min_entry(max_entries(a, b));
    };
    search(meets, visit);
  }

  /// Calls visit(triangle) for those whose box meets this one.
  template <class Visit>
  void for_each_near(const Brick& box, Visit&& visit) const {
    search([&](const Brick& other) { return meet(box, other); }, visit);
  }

  /// Calls visit(a, b) once for each two triangles whose boxes meet. After `budget` calls it leaves
  /// out pairs with one label: a fan of slivers has a quadratic number of them.
  template <class Visit>
  void for_each_pair(Index budget, Visit&& visit) const {
    for (List<std::pair<int, int>> stack{{0, 0}}; !stack.empty();) {
      auto [m, n] = stack.back();
      stack.pop_back();
      if (nodes_[m].count() < nodes_[n].count()) std::swap(m, n);
      const Node& a = nodes_[m];
      const Node& b = nodes_[n];
      if (!meet(a.box, b.box) || (budget <= 0 && a.label >= 0 && a.label == b.label)) continue;
      if (!a.is_leaf()) {
        const int second = nodes_[m + 1].next;
        stack.emplace_back(second, m == n ? second : n);
        stack.emplace_back(m + 1, m == n ? second : n);
        if (m == n) stack.emplace_back(m + 1, m + 1);
        continue;
      }
      for (int i = a.begin; i < a.end; ++i) {
        for (int j = m == n ? i + 1 : b.begin; j < b.end; ++j) {
          if (!meet(items_[i].box, items_[j].box)) continue;
          --budget;
          visit(items_[i].triangle, items_[j].triangle);
        }
      }
    }
  }

 private:
  struct Item {
    Brick box;
    int triangle;
    int label;
  };

  /// A node's first child follows it; `next` follows its last descendant.
  struct Node {
    Brick box;
    int begin;
    int end;
    int next;
    int label;  // -1 unless all its triangles have the same

    [[nodiscard]] int count() const { return end - begin; }
    [[nodiscard]] bool is_leaf() const { return count() <= 6; }
  };

  [[nodiscard]] static bool meet(const Brick& a, const Brick& b) {
    return max_entry(max_entries(a.lower - b.upper, b.lower - a.upper)) <= 0;
  }

  template <class Meets, class Visit>
  void search(const Meets& meets, Visit& visit) const {
    for (int n = 0; n < std::ssize(nodes_);) {
      const Node& node = nodes_[n];
      const bool met = meets(node.box);
      for (int i = node.begin; met && node.is_leaf() && i < node.end; ++i) {
        if (meets(items_[i].box)) visit(items_[i].triangle);
      }
      n = met ? n + 1 : node.next;
    }
  }

  void build(int begin, int end) {
    Node node{empty_box(), begin, end, 0, items_[begin].label};
    Brick centres = empty_box();
    for (int i = begin; i < end; ++i) {
      include(node.box, items_[i].box.lower);
      include(node.box, items_[i].box.upper);
      include(centres, items_[i].box.lower + items_[i].box.upper);
      if (items_[i].label != node.label) node.label = -1;
    }
    const std::size_t own = nodes_.size();
    nodes_.push_back(node);
    if (!node.is_leaf()) {
      const int axis = max_axis(centres.upper - centres.lower);
      const int middle = begin + (end - begin) / 2;
      std::nth_element(items_.begin() + begin, items_.begin() + middle, items_.begin() + end,
                       [axis](const Item& a, const Item& b) {
                         return a.box.lower[axis] + a.box.upper[axis] <
                                b.box.lower[axis] + b.box.upper[axis];
                       });
      build(begin, middle);
      build(middle, end);
    }
    nodes_[own].next = static_cast<int>(nodes_.size());
  }

  List<Item> items_;
  List<Node> nodes_;
};

}  // namespace cutspline::detail::polyhedron
