type Inputs<Node> = (node: Node) => readonly Node[];

function dependentsOf<Node>(nodes: readonly Node[], inputs: Inputs<Node>): Map<Node, Node[]> {
  const dependents = new Map(nodes.map((node): [Node, Node[]] => [node, []]));
  for (const node of nodes) for (const input of inputs(node)) dependents.get(input)?.push(node);
  return dependents;
}

/** Sorts topologically, with each node after its inputs. Omits nodes that are in a cycle or depend on one. */
export function sortByDependency<Node>(nodes: readonly Node[], inputs: Inputs<Node>): Node[] {
  const dependents = dependentsOf(nodes, inputs);
  const pendingInputs = new Map(nodes.map((node) => [node, inputs(node).length]));
  const order = nodes.filter((node) => pendingInputs.get(node) === 0);
  // for...of also visits the elements that are pushed during the loop.
  for (const node of order) {
    for (const dependent of dependents.get(node) ?? []) {
      const remaining = (pendingInputs.get(dependent) ?? 0) - 1;
      pendingInputs.set(dependent, remaining);
      if (remaining === 0) order.push(dependent);
    }
  }
  return order;
}

/**
 * Returns disjoint cycles: at least one if the graph has any. In a cycle, each node reads the next, and the last reads
 * the first.
 */
export function findCycles<Node>(nodes: readonly Node[], inputs: Inputs<Node>): Node[][] {
  const acyclic = new Set(sortByDependency(nodes, inputs));
  const seen = new Set(acyclic);
  return nodes.flatMap((start) => {
    const path: Node[] = [];
    let node: Node | undefined = start;
    for (; node !== undefined && !seen.has(node); node = inputs(node).find((input) => !acyclic.has(input))) {
      seen.add(node);
      path.push(node);
    }
    return node !== undefined && path.includes(node) ? [path.slice(path.indexOf(node))] : [];
  });
}

/** Adds to each node's tags those of its direct and indirect inputs. */
export function inheritTags<Node>(
  nodes: readonly Node[],
  inputs: Inputs<Node>,
  tagsOf: (node: Node) => Set<string>,
): void {
  const dependents = dependentsOf(nodes, inputs);
  const pending = new Set(nodes);
  for (const node of pending) {
    pending.delete(node);
    for (const dependent of dependents.get(node) ?? []) {
      const tags = tagsOf(dependent);
      const { size } = tags;
      for (const tag of tagsOf(node)) tags.add(tag);
      if (tags.size > size) pending.add(dependent);
    }
  }
}
