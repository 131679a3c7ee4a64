import type { Literal } from '../model.js'
import { identifier } from '../names.js'
import { commentLines } from './text.js'

const KEYWORDS = `alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t
  class co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue
  contract_assert decltype default delete do double dynamic_cast else enum explicit export extern false float for
  friend goto if inline int long mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected
  public register reinterpret_cast requires return short signed sizeof static static_assert static_cast struct switch
  template this thread_local throw true try typedef typeid typename typeof union unsigned using virtual void volatile
  wchar_t while xor xor_eq`

/** Those of the systems' headers that are not in capitals. */
const MACROS = `errno h_errno stdin stdout stderr environ linux unix i386 sun interface near far small pascal cdecl hyper
  st_atime st_ctime st_mtime st_birthtime sa_handler sa_sigaction si_addr si_addr_lsb si_arch si_band si_call_addr si_fd
  si_int si_lower si_overrun si_pid si_pkey si_ptr si_status si_stime si_syscall si_timerid si_uid si_upper si_utime
  si_value sigev_notify_attributes sigev_notify_function s_addr s6_addr s6_addr16 s6_addr32 h_addr d_fileno
  sched_priority math_errhandling L_ctermid L_cuserid L_tmpnam P_tmpdir`

/** Macros with arguments, which only a method's name would call. */
export const FUNCTION_MACROS = `assert offsetof setjmp alloca min max major minor htonl htons ntohl ntohs va_arg va_copy
  va_end va_start timeradd timerclear timercmp timersub assert_perror be16toh be32toh be64toh htobe16 htobe32 htobe64
  htole16 htole32 htole64 le16toh le32toh le64toh issubnormal pthread_cleanup_pop pthread_cleanup_pop_restore_np
  pthread_cleanup_push pthread_cleanup_push_defer_np sigmask strdupa strndupa`.split(/\s+/)

export const RESERVED = `${KEYWORDS} ${MACROS} std ipc native_ipc`.split(/\s+/)

/** A name in capitals, such as ENOENT or ERROR, may be a macro on some system. */
export function cppIdentifier(text: string): string {
  const name = identifier(text)
  return /^[A-Z][A-Z\d_]+$/.test(name) ? name.toLowerCase() : name
}

export function cppTypeName(text: string): string {
  const name = identifier(text)
  return /^[A-Z][A-Z\d]+$/.test(name) ? name.charAt(0) + name.slice(1).toLowerCase() : name
}

export function cppLiteral(value: Literal): string {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) return value.toExponential()
  if (typeof value !== 'string') return String(value)
  // Octal bytes mean the same in every source encoding, and "??" could begin a trigraph.
  const octal = (text: string): string =>
    [...Buffer.from(text)].map((byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('')
  return `"${value.replace(/["\\]|(?<=\?)\?/g, '\\$&').replace(/[^ -~]/gu, octal)}"`
}

/** A backslash at its end would take in the next line. */
export function cppComment(doc: string, marker = '///'): string[] {
  return commentLines(doc).map((line) => `${marker} ${line.replace(/(\\|\?\?\/)$/, '$1.')}`.trimEnd())
}
