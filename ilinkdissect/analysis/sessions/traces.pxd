from ilinkdissect.analysis.sessions.runs cimport Entry, Place, Run

@cython.final
cdef class Mark:
    cdef readonly Place place
    cdef readonly object uuid, next

@cython.final
cdef class Trace:
    cdef readonly object connection, fix, name, firm, asked_uuid
    cdef readonly c.i64 protocol, client_side
    cdef readonly list uuids, older_uuids, firsts, lasts, unanswered_logons
    cdef public set segments
    cdef readonly c.flag begins_anew
    cdef readonly Place latest, logon, promoted
    cdef readonly Entry termination
    cdef object _cme_says_backup
    cdef c.flag _client_says_backup, _has_business, _opens_as_primary, _has_letters
    cdef c.flag is_standby(self, Place place) except -1
    cdef add(self, Run run)
    cdef extend(self, Run run)
    cdef _add_business(self, Run run)
    cdef _add_uuid(self, Run run)
    cdef _add_entry(self, Entry entry)
    cdef _add_logon_request(self, Entry entry)
    cdef _add_logon_answer(self, Entry entry)
    cdef c.flag _is_silent_since(self, Entry logon, c.i64 sender) except -1
    cdef _calls_it_backup(self, Entry entry)
    cdef _add_role(self, Place place, c.flag is_backup)
