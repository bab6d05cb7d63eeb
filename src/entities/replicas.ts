/**
 * A row of `replica_markers`.
 * Written on the primary and awaited on a replica, which then has everything that was committed before it.
 */
export interface ReplicaMarkerRow {
  id: string;
  createdAt: Date;
}
