package main

import (
	"context"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-playground/validator/v10"

	"github.com/flint/flint"
	"github.com/flint/flint/kernel"
	"github.com/flint/flint/provider/session"
)

// A Contact is an entry of a user's address book. Its ID is 0 until it is saved.
type Contact struct {
	ID, Owner int64
	HasAvatar bool
	Details
}

// Initials stand in for a missing picture.
func (c Contact) Initials() string {
	var letters []rune
	for word := range strings.FieldsSeq(strings.ToUpper(c.Name)) {
		letters = append(letters, []rune(word)[0])
	}
	return string(letters[:min(2, len(letters))])
}

// Details is the contact form.
type Details struct {
	Name      string                `form:"name" validate:"required,max=80"`
	Email     string                `form:"email" validate:"required,email,max=254"`
	Birthday  *time.Time            `form:"birthday" layout:"2006-01-02" validate:"omitnil,lt"`
	CallAt    *time.Time            `form:"call_at" layout:"15:04"`
	CallEvery *int                  `form:"call_every" validate:"omitnil,min=1,max=365"`
	Favorite  bool                  `form:"favorite"`
	Circles   []string              `form:"circles" validate:"unique,dive,oneof=family friends work"`
	Notes     string                `form:"notes" validate:"max=2000"`
	Phones    []Phone               `form:"phones" validate:"max=20"`
	Avatar    *multipart.FileHeader `form:"avatar" validate:"omitnil,picture"`
}

// A Phone is a row of the form. One without a number is not saved.
type Phone struct {
	Kind   string `form:"kind" default:"mobile" validate:"oneof=mobile home work"`
	Number string `form:"number" validate:"omitempty,phone"`
}

// trimName runs before the rules, so a name of spaces alone is a missing one.
func trimName(_ context.Context, in flint.Input) (flint.Input, error) {
	if d, ok := in.Value.(*Details); ok {
		d.Name = strings.TrimSpace(d.Name)
	}
	return in, nil
}

var phonePattern = regexp.MustCompile(`^\+?[ .()-]*(\d[ .()-]{0,3}){3,20}$`)

func isPhone(field validator.FieldLevel) bool {
	return phonePattern.MatchString(field.Field().String())
}

// isPicture goes by a file's content, as its name and its type are only what the client says.
func isPicture(field validator.FieldLevel) bool {
	upload := field.Field().Interface().(multipart.FileHeader)
	data, err := readUpload(&upload)
	return err == nil && strings.HasPrefix(http.DetectContentType(data), "image/")
}

// readUpload returns nil if no file was chosen.
func readUpload(upload *multipart.FileHeader) ([]byte, error) {
	if upload == nil {
		return nil, nil
	}
	file, err := upload.Open()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(file)
}

// findContact converts <id>. It gives nil, which is a 404, for a contact of another user.
func findContact(ctx context.Context, id string, u *User, store *Store) (*Contact, error) {
	if id == "new" {
		return &Contact{Owner: u.ID}, nil
	}
	return store.Contact(ctx, u.ID, id)
}

// EditPage is the data of edit.html.
type EditPage struct {
	Form    flint.Form[Details]
	Contact *Contact
}

// Circles lists the options of that field.
func (EditPage) Circles() []string { return []string{"family", "friends", "work"} }

// PhoneKinds lists the options of a phone's kind.
func (EditPage) PhoneKinds() []string { return []string{"mobile", "home", "work"} }

// PhoneRows returns how many rows to show, so that one is free for another number.
func (p EditPage) PhoneRows() int {
	phones := p.Form.Input.Phones
	if slices.ContainsFunc(phones, func(p Phone) bool { return p.Number == "" }) {
		return len(phones)
	}
	return len(phones) + 1
}

// editContact shows, checks and saves the form, for a new contact and for one that exists.
func editContact(
	r *flint.Request, f flint.Form[Details], c *Contact, store *Store, texts *Texts, s *session.Session,
) (*flint.Response, error) {
	if !f.Submitted() {
		f = flint.NewForm(c.Details)
	}
	if f.Valid() {
		err := store.Save(r.Context(), c, f.Input)
		if err == nil {
			s.AddFlash("notice", "flash.saved")
			return flint.RedirectTo("contacts"), nil
		}
		if !errors.Is(err, ErrTaken) {
			return nil, err
		}
		f.Fail("email", texts.Get(r, "fault.contact_exists"))
	}
	return flint.Render(f.Status(), "edit.html", EditPage{f, c}), nil
}

func deleteContact(ctx context.Context, c *Contact, store *Store, s *session.Session) (*flint.Response, error) {
	if err := store.Delete(ctx, c); err != nil {
		return nil, err
	}
	s.AddFlash("notice", "flash.deleted")
	return flint.RedirectTo("contacts"), nil
}

func showAvatar(ctx context.Context, c *Contact, store *Store) (*flint.Response, error) {
	if !c.HasAvatar {
		return nil, flint.Abort(http.StatusNotFound, "the contact has no picture")
	}
	picture, err := store.Avatar(ctx, c)
	if err != nil {
		return nil, err
	}
	res := kernel.NewResponse(http.StatusOK, picture)
	res.SetContentType(http.DetectContentType(picture))
	return res, nil
}

const pageSize = 10

// Search says which contacts the list shows.
type Search struct {
	Text string `query:"q" validate:"max=200"`
	Page int    `query:"page" default:"1" validate:"min=1"`
}

// ListPage is the data of list.html.
type ListPage struct {
	Search
	Contacts     []Contact
	Total, Pages int
}

// Previous returns the number of the page before, or 0.
func (p ListPage) Previous() int { return p.Page - 1 }

// Next returns the number of the page after, or 0.
func (p ListPage) Next() int {
	if p.Page == p.Pages {
		return 0
	}
	return p.Page + 1
}

func listContacts(ctx context.Context, search Search, u *User, store *Store) (ListPage, error) {
	total, err := store.Count(ctx, u.ID, search.Text)
	if err != nil {
		return ListPage{}, err
	}
	pages := max(1, (total+pageSize-1)/pageSize)
	search.Page = min(search.Page, pages)
	contacts, err := store.Find(ctx, u.ID, search.Text, (search.Page-1)*pageSize, pageSize)
	return ListPage{search, contacts, total, pages}, err
}
