// Package shares tests, in the simulator, that no owner can lock another out of
// any table, and that no table is added without a share or a reason.
package shares
