export function Alert({ message }: { message: string | false | undefined }) {
  return (
    message && (
      <p role="alert" className="alert">
        {message}
      </p>
    )
  );
}
