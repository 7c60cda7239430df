package engine

import (
	"context"
	"runtime"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// UpdatePositions gives the directory a batch. It waits while the writer is
// behind with verdicts, which stops a stream from being read, and so slows the
// MC server down.
func (e *Engine) UpdatePositions(
	ctx context.Context, batch []*adhocv1.Position,
) ([]*adhocv1.RefusedRecord, int, error) {
	if err := e.Directory.Wait(ctx); err != nil {
		return nil, 0, err
	}
	e.standBack(ctx)
	refused, ignored := e.Directory.UpdatePositions(batch, e.Terms().Ours)
	// A stream that is never short of batches would keep its core for 10 ms at a time.
	runtime.Gosched()
	return refused, ignored, nil
}
