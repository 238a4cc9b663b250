export { default } from "./service.mocks";
