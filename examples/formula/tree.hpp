#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <map>
#include <tuple>
#include <unordered_set>
#include <vector>

#include "operations.hpp"

namespace formula {

/// The steps of one formula, of which the last gives its value.
using Steps = std::vector<Node>;

/// A syntax tree, and the formulas made from it. Each is known by the number of its root. Equal
/// parts are stored once, and constant ones are worked out. A sum of many terms is very deep, so
/// nothing here recurses.
class Tree {
 public:
  [[nodiscard]] const Node& operator[](int root) const { return nodes_[root]; }
  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }

  int number(double value) { return add({Op::number, {}, value}); }
  int make(Op op, int a, int b = 0, int c = 0) { return add({op, {a, b, c}}); }

  int add(Node node) {
    const auto [a, b, c] = node.operands;
    const auto first = node.operands.begin();
    if (node.op == Op::choose && nodes_[a].is_constant()) return nodes_[a].value != 0 ? b : c;
    if (node.op == Op::abs && nodes_[a].op == Op::abs) return a;
    if (node.arity() > 0 &&
        std::all_of(first, first + node.arity(), [&](int k) { return nodes_[k].is_constant(); })) {
      node = {node.is_logic() ? Op::truth : Op::number,
              {},
              apply(node, nodes_[a].value, nodes_[b].value, nodes_[c].value)};
    } else if (node.op == Op::multiply && a == b) {
      node = {Op::whole_power, {a}, 2};
    } else if (node.op == Op::power && nodes_[b].is_constant()) {
      const double n = nodes_[b].value;
      if (n == std::floor(n) && n >= 1 && n <= 8) node = {Op::whole_power, {a}, n};
    }
    const auto [place, is_new] = known_.try_emplace(
        {node.op, node.operands, std::bit_cast<std::uint64_t>(node.value)}, size());
    if (is_new) nodes_.push_back(node);
    return place->second;
  }

  /// A formula and all of its parts, ascending.
  [[nodiscard]] std::vector<int> parts_of(int root) const {
    std::vector<int> parts{root};
    std::unordered_set<int> seen{root};
    for (std::size_t next = 0; next < parts.size(); ++next) {
      const Node& node = nodes_[parts[next]];
      for (int k = 0; k < node.arity(); ++k) {
        if (seen.insert(node.operands[k]).second) parts.push_back(node.operands[k]);
      }
    }
    std::ranges::sort(parts);
    return parts;
  }

  [[nodiscard]] Steps steps_of(int root) const {
    const std::vector<int> parts = parts_of(root);
    Steps steps;
    steps.reserve(parts.size());
    for (const int part : parts) {
      Node& node = steps.emplace_back(nodes_[part]);
      for (int k = 0; k < node.arity(); ++k) node.operands[k] = place_in(parts, node.operands[k]);
    }
    return steps;
  }

  /// The formula with `other` wherever it has `part`.
  int replaced(int root, int part, int other) {
    const std::vector<int> parts = parts_of(root);
    std::vector<int> images;
    for (const int own : parts) {
      Node node = nodes_[own];
      for (int k = 0; k < node.arity(); ++k)
        node.operands[k] = images[place_in(parts, node.operands[k])];
      images.push_back(own == part                             ? other
                       : node.operands == nodes_[own].operands ? own
                                                               : add(node));
    }
    return images.back();
  }

  /// The operands of a run of one operation, such as a, b and c of min(a, min(b, c)).
  [[nodiscard]] std::vector<int> operands_of_run(int root) const {
    std::vector<int> operands;
    std::unordered_set<int> seen;
    for (std::vector<int> open{root}; !open.empty();) {
      const int own = open.back();
      open.pop_back();
      if (!seen.insert(own).second) continue;
      if (nodes_[own].op == nodes_[root].op) {
        open.insert(open.end(), {nodes_[own].operands[1], nodes_[own].operands[0]});
      } else {
        operands.push_back(own);
      }
    }
    return operands;
  }

 private:
  [[nodiscard]] static int place_in(const std::vector<int>& parts, int part) {
    return static_cast<int>(std::ranges::lower_bound(parts, part) - parts.begin());
  }

  std::vector<Node> nodes_;
  std::map<std::tuple<Op, std::array<int, 3>, std::uint64_t>, int> known_;
};

}  // namespace formula
