/**
 * A row of `replica_markers`. A marker is written on the primary. Once it appears on a replica, that replica has
 * everything that was committed before it.
 */
export interface ReplicaMarkerRow {
  id: string;
  createdAt: Date;
}
