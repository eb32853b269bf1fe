// Package core groups the state machines that forecast, place and route, and their vocabulary. They have no
// clock, goroutine or broker, so a backtest and the services run the same code.
package core
