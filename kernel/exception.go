package kernel

import (
	"fmt"
	"net/http"
	"reflect"

	"github.com/flint/flint/internal/wiring"
)

// fail returns what the caller of Handle gets for a request that has met err.
func (k *Kernel) fail(r *Request, err error, catch bool) (*Response, error) {
	if v := reflect.ValueOf(err); v.Kind() == reflect.Pointer && v.IsNil() { // its methods would panic
		err = fmt.Errorf("kernel: %s or a listener returned a nil %T as an error, which is not a nil error; "+
			"write return nil", wiring.FuncName(r.controller), err)
	}
	var res *Response
	if catch {
		res, err = k.HandleError(r, err)
	}
	if err != nil {
		return nil, k.unanswered(r, err)
	}
	return res, nil
}

// HandleError takes err through kernel.exception, and the answer through
// kernel.response. [Kernel.Handle] calls it; call it yourself for a failure that
// comes later but before the first byte, such as that of a stream.
func (k *Kernel) HandleError(r *Request, err error) (*Response, error) {
	r.kernel = k
	r.answered.Store(true)
	e := &ExceptionEvent{stage: stage{base: base{r}}, err: err}
	res, failed := k.answer(e)
	if failed != nil {
		k.report(r, http.StatusInternalServerError, e.err)
		return nil, failed
	}
	if res == nil {
		return nil, e.err
	}
	k.report(r, res.Status(), e.err)
	share(res)

	// A response listener that fails again must not take the answer with it.
	filtered, failed := k.respond(&e.stage, res, e.err)
	if failed != nil {
		k.report(r, http.StatusInternalServerError, failed)
		return res, nil
	}
	return filtered, nil
}

// answer asks the listeners of kernel.exception for a response.
func (k *Kernel) answer(e *ExceptionEvent) (res *Response, err error) {
	defer Recover(&err)
	if _, err := OnException.Dispatch(e.r.Context(), k.events, e); err != nil || e.res == nil {
		return nil, err
	}
	if res, err = e.res.ownedBy(e.r); err != nil {
		return nil, err
	}
	if !e.keepStatus && res.status < 300 {
		res.SetStatus(StatusOf(e.err))
		if known := ErrorOf(e.err); known != nil {
			for name, values := range known.Header.Clone() {
				res.Header()[http.CanonicalHeaderKey(name)] = values
			}
		}
	}
	return res, nil
}
